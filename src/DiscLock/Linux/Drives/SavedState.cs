using System.Globalization;

namespace DiscLock.Linux.Drives;

/// <summary>Words and descriptors from which another process can take over. They are read in the order in which they were added.</summary>
internal sealed class SavedState
{
    private int nextWord, nextDescriptor;

    public List<string> Words { get; init; } = [];

    public List<SafeFileHandle> Descriptors { get; init; } = [];

    public void Add(string? text) => Words.Add(text ?? "");

    public void Add(long number) => Words.Add(number.ToString(CultureInfo.InvariantCulture));

    public void Add(bool flag) => Words.Add(flag ? "y" : "");

    public void Add(SafeFileHandle? descriptor)
    {
        Add(descriptor is not null);
        if (descriptor is not null)
        {
            Descriptors.Add(descriptor);
        }
    }

    /// <summary>Null for an empty one.</summary>
    public string? NextText()
    {
        string word = Words[nextWord];
        nextWord++;
        return word.Length > 0 ? word : null;
    }

    public long NextNumber() => long.Parse(NextText()!, CultureInfo.InvariantCulture);

    public bool NextFlag() => NextText() is not null;

    public SafeFileHandle? NextDescriptor()
    {
        if (!NextFlag())
        {
            return null;
        }

        nextDescriptor++;
        return Descriptors[nextDescriptor - 1];
    }
}
