using System.Globalization;

namespace DiscLock.Windows.Jobs;

/// <summary>A keeper's command line, which is read in the order in which it was written. An inherited handle keeps its number.</summary>
internal sealed class KeeperArguments(params string[] arguments)
{
    private readonly Queue<string> words = new(arguments);

    /// <summary>The handles that were written, which the keeper must inherit.</summary>
    public List<SafeFileHandle> Handles { get; } = [];

    public bool IsEmpty => words.Count == 0;

    public void Write(string text) => words.Enqueue(text);

    public void Write(params SafeFileHandle?[] handles)
    {
        SafeFileHandle[] present = [.. handles.OfType<SafeFileHandle>()];
        Handles.AddRange(present);
        words.Enqueue(string.Join(',', present.Select(handle => handle.DangerousGetHandle())));
    }

    public string ReadText() => words.TryDequeue(out string? word) ? word : throw new FormatException();

    public List<SafeFileHandle> ReadHandles() =>
        [.. ReadText().Split(',', StringSplitOptions.RemoveEmptyEntries).Select(number => new SafeFileHandle(nint.Parse(number, CultureInfo.InvariantCulture), ownsHandle: true))];

    public SafeFileHandle? ReadHandle() => ReadHandles() is [var handle] ? handle : null;

    public override string ToString() => string.Join(' ', words.Select(Executable.Quote));
}
