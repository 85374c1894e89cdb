namespace DiscLock.Tests.Lab;

/// <summary>Other content for a file of the VM's root, for the length of a test.</summary>
public sealed class Overlay : IDisposable
{
    private readonly string path;

    public Overlay(string path, string content)
    {
        Need.Lab();
        this.path = path;
        Child.Sh("f=$(mktemp); printf %s \"$2\" >\"$f\"; chmod 644 \"$f\"; mount --bind \"$f\" \"$1\"", path, content).Is(0);
    }

    public void Dispose() => Child.Run("umount", path).Is(0);
}
