using DiscLock.Backend;
using DiscLock.Threading;
using DiscLock.Watching;

namespace DiscLock.Tests.Library;

public sealed class DiscTrackerTests
{
    [Fact]
    public void Disc_that_comes_just_after_the_drive_was_found_empty_is_not_missed()
    {
        using OpticalDrive drive = new VirtualDrive().Open();
        using var tracker = new DiscTracker(drive.Guarded, new LateDisc(), new Platform());

        Assert.Null(Record.Exception(() => tracker.WaitForDisc(mustChange: true, CancellationToken.None)));
    }

    /// <summary>An empty drive, whose disc is announced at the moment of its first answer. No other news ever comes.</summary>
    private sealed class LateDisc : IDiscSensor
    {
        private bool hasDisc;

        public bool MustAsk => false;

        public long CountChanges() => hasDisc ? 1 : 0;

        public bool IsStalled() => false;

        public bool Ask()
        {
            bool answer = hasDisc;
            hasDisc = true;
            return answer;
        }

        public void WakeOnChange(Wakeup wakeup) => Assert.Fail("it would sleep for ever beside a disc");

        public void Dispose()
        {
        }
    }
}
