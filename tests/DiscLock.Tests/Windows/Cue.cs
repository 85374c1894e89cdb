namespace DiscLock.Tests.Windows;

/// <summary>A handshake with a probe that has none of our pipes: see its step <c>cue</c>.</summary>
public sealed class Cue : IDisposable
{
    private readonly EventWaitHandle arrived, released;

    public Cue()
    {
        arrived = new(false, EventResetMode.ManualReset, $"{Name}-arrived");
        released = new(false, EventResetMode.ManualReset, $"{Name}-released");
    }

    public string Name { get; } = $"cue-{Guid.NewGuid():N}";

    public void AwaitArrival() => Assert.True(arrived.WaitOne(Child.Deadline), "the probe did not start");

    public void Release() => released.Set();

    public void Dispose()
    {
        Release();
        arrived.Dispose();
        released.Dispose();
    }
}
