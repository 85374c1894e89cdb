using System.Collections.Concurrent;

namespace DiscLock.Tests.Lab.Night;

/// <summary>A night's work for <c>disclock each</c>: three drives, seeded mishaps, and nobody watching.</summary>
public sealed class NightTests : IDisposable
{
    private static readonly Story[] Stories = Enum.GetValues<Story>();

    private readonly UsbDrive[] drives = [.. Enumerable.Range(0, 3).Select(_ => UsbDrive.Plug(pollMilliseconds: 400))];
    private readonly Random chance = new(20260105);
    private readonly ConcurrentQueue<(Story Story, int Seed)> plan = [];
    private readonly Attendant[] attendants;
    private readonly Station station;
    private int working;

    public NightTests()
    {
        station = new Station(drives.Select(drive => drive.Link));
        attendants = [.. drives.Select(drive => new Attendant(drive, station, AwaitOtherDrives))];
    }

    private int Discs => attendants.Sum(attendant => attendant.Discs);

    private int Jobs => attendants.Sum(attendant => attendant.Jobs);

    public void Dispose()
    {
        station.Dispose();
        Array.ForEach(drives, drive => drive.Dispose());
    }

    /// <summary>So few discs do not yet fill the megabyte after which the collector first runs.</summary>
    [Fact]
    public void Every_mishap_once_leaves_each_disc_served_and_nothing_behind() => Night(early: 0, late: 0, heapSlackKilobytes: 1024);

    /// <summary>tests/lab/run --minutes 90 -class '*NightTests' -explicit only -showLiveOutput</summary>
    [Fact(Explicit = true)]
    public void Five_hundred_discs_cost_no_more_than_fifty() => Night(early: 50, late: 500, heapSlackKilobytes: 256);

    private void Night(int early, int late, int heapSlackKilobytes)
    {
        Work([Story.Succeeds, Story.Succeeds, Story.Succeeds], early);
        Usage before = Rest();
        Story[] first = [.. Stories.Reverse()];
        do
        {
            Work(first, Math.Min(Discs + early, late));
            first = [];
            Usage after = Rest();

            Assert.Equal((before.Threads, before.Descriptors), (after.Threads, after.Descriptors));
            Assert.InRange(after.HeapKilobytes, 1, before.HeapKilobytes + heapSlackKilobytes);
            Assert.InRange(after.ResidentKilobytes, 1, 10_000);
        }
        while (Discs < late);

        Assert.All(drives[0].CommandsDuring(() => drives[0].Await("polls=5")), command => Assert.Equal(ScsiCommand.GetEventStatus, command.Operation));
        station.Stop();
    }

    /// <summary>Plays these stories, and then random ones until that many discs have gone in.</summary>
    private void Work(Story[] first, int discs)
    {
        Array.ForEach(first, story => plan.Enqueue((story, chance.Next())));
        bool failed = false;
        working = attendants.Length;
        Task.WaitAll(attendants.Select(attendant => Task.Factory.StartNew(() =>
        {
            (Story Story, int Seed) next = default;
            try
            {
                while (!failed && (plan.TryDequeue(out next) || TryDraw(discs, out next)))
                {
                    attendant.Play(next.Story, next.Seed);
                }
            }
            catch (Exception failure)
            {
                failed = true;
                throw new InvalidOperationException($"{next} in {attendant}", failure);
            }
            finally
            {
                Interlocked.Decrement(ref working);
            }
        }, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default)));
    }

    private bool TryDraw(int discs, out (Story Story, int Seed) next)
    {
        lock (chance)
        {
            next = (Stories[chance.Next(Stories.Length)], chance.Next());
            return Discs < discs;
        }
    }

    /// <summary>Keeps one drive stalled until another has started a job, if any is left that can.</summary>
    private void AwaitOtherDrives()
    {
        int before = Jobs;
        bool isLast = Interlocked.Decrement(ref working) == 0;
        Eventually.True(() => isLast || Jobs > before || Volatile.Read(ref working) == 0);
        Interlocked.Increment(ref working);
    }

    /// <summary>What it uses once every drive is empty and its last job has gone.</summary>
    private Usage Rest()
    {
        Array.ForEach(drives, drive => drive.Do("empty"));
        Usage usage = null;
        Eventually.True(() =>
        {
            usage = Usage.Of(station.Pid);
            Array.ForEach(drives, drive => drive.Await("polls=2"));
            return Threads.Of(station.Pid).Count() == usage.Threads && usage == Usage.Of(station.Pid);
        });
        TestContext.Current.TestOutputHelper.WriteLine($"{Discs} discs, {Jobs} jobs: {usage}");
        return usage;
    }

    private sealed record Usage(int Threads, int Descriptors, int HeapKilobytes, int ResidentKilobytes)
    {
        public static Usage Of(int pid)
        {
            string[] status = File.ReadAllLines($"/proc/{pid}/status");
            int Field(string name) => int.Parse(status.Single(line => line.StartsWith(name, StringComparison.Ordinal))[name.Length..].Replace("kB", ""));
            return new(Field("Threads:"), Directory.GetFileSystemEntries($"/proc/{pid}/fd").Length, Field("RssAnon:"), Field("VmRSS:"));
        }
    }
}
