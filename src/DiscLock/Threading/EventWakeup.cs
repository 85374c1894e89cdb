namespace DiscLock.Threading;

/// <summary>A <see cref="Wakeup"/> for systems where only tokens and time end a sleep.</summary>
internal sealed class EventWakeup : Wakeup
{
    private readonly ManualResetEventSlim signalled;

    public EventWakeup() => signalled = Own(new ManualResetEventSlim());

    protected override void Signal() => signalled.Set();

    protected override void Wait(TimeSpan? timeout) =>
        signalled.Wait(timeout is { } time ? (int)Math.Ceiling(time.TotalMilliseconds) : Timeout.Infinite);
}
