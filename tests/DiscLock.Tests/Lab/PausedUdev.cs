namespace DiscLock.Tests.Lab;

/// <summary>Keeps udev from acting on events, for the length of a test.</summary>
public sealed class PausedUdev : IDisposable
{
    public PausedUdev() => Child.Run("udevadm", "control", "--stop-exec-queue").Is(0);

    public void Dispose() => Child.Run("udevadm", "control", "--start-exec-queue").Is(0);
}
