using DiscLock.Linux.Native;

namespace DiscLock.Linux.Monitoring;

/// <summary>
/// An open node that makes the kernel refuse exclusive opens: <c>sr</c> with <c>O_EXCL</c>, or <c>sg</c> in any way.
/// While it is lent its number leads to a placeholder, so that the handle stays valid.
/// </summary>
/// <param name="descriptor">The open node, or the placeholder.</param>
/// <param name="node">What it claims.</param>
/// <param name="path">How that is shown.</param>
/// <param name="reopen">Opens it in the same way again, or gives null.</param>
internal sealed class Claim(SafeFileHandle descriptor, NodeId node, string path, Func<SafeFileHandle?> reopen) : ILendable
{
    public SafeFileHandle Descriptor => descriptor;

    public NodeId Node => node;

    public string Path => path;

    public bool IsLent { get; set; }

    public void Lend()
    {
        using SafeFileHandle placeholder = Files.Open("/", Libc.O_PATH) ?? throw Errno.Failure("cannot step aside");
        IsLent = Libc.dup3(placeholder, descriptor.Number(), Libc.O_CLOEXEC) >= 0;
    }

    public bool TryTakeBack()
    {
        using SafeFileHandle? opened = reopen();
        if (opened is not null)
        {
            IsLent = Libc.dup3(opened, descriptor.Number(), Libc.O_CLOEXEC) < 0;
        }

        return !IsLent;
    }
}
