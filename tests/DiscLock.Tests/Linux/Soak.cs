using System.Collections.Concurrent;
using System.Diagnostics;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;
using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Linux;

/// <summary>
/// 64 contenders over 4 drives, with jobs of random shapes, and SIGKILL at random moments and levels.
/// The proof of exclusion is a journal that innermost processes append to from inside their locks, and that owes nothing to DiscLock.
/// </summary>
public sealed class Soak : IDisposable
{
    private const int Contenders = 64, Residents = 4, SIGCONT = 18, SIGSTOP = 19;

    private const string Job = """
        trap '' TERM; for d in $DISCLOCK_DRIVES; do echo "enter $$ $d" >>"$1"; done; echo $$; read -r _
        for d in $DISCLOCK_DRIVES; do echo "leave $$ $d" >>"$1"; done
        """;

    private readonly List<int> ours = Membership.Ancestry(Environment.ProcessId);
    private readonly Rig[] rigs;
    private readonly Scratch scratch;
    private readonly int[] kills = new int[Enum.GetValues<Victim>().Length];
    private readonly ConcurrentBag<double> waitsForOne = [], waitsForTwo = [];
    private readonly ConcurrentBag<Turn> turns = [];
    private int acquisitions, suspensions;

    public Soak()
    {
        Need.Linux();
        Need.Native();
        Need.Loop();
        rigs = [LoopRig.Create(), LoopRig.Create(), new ImageRig(), new ImageRig()];
        scratch = new Scratch();
        File.WriteAllText(Journal, "");
    }

    private enum Victim
    {
        Waiter,
        Front,
        Helper,
        Parent,
        Command,
        LibraryHolder,
    }

    private string Journal => scratch["journal"];

    public void Dispose()
    {
        Array.ForEach(rigs, rig => rig.Dispose());
        scratch.Dispose();
    }

    [Fact]
    public void No_two_holders_overlap_and_nothing_stays_behind()
    {
        int wanted = int.Parse(Environment.GetEnvironmentVariable("DISCLOCK_SOAK") ?? "300", System.Globalization.CultureInfo.InvariantCulture);
        string[] drives = [.. rigs.Select(rig => rig.Path)], keys = [.. rigs.Select(rig => $"@disclock/{rig.Open().Handle.Key}")], files = RunTimeFiles();
        List<Child> residents = [.. drives.Take(Residents).Select(drive => new Child("probe", "turns", drive, Journal).Expect("started").Send("go"))];
        using (var watch = new Child("disclock", ["watch", .. drives]).ExpectError("watching"))
        {
            int descriptors = Descriptors(watch);
            Contend(Contenders - Residents, wanted, locking: true);

            Assert.All(residents, resident => resident.Finish().Prints("descriptors 0, threads 0"));
            residents.ForEach(resident => resident.Dispose());
            Eventually.True(() => Descriptors(watch) <= descriptors + 1);
        }

        Assert.Empty(Overlaps());
        Assert.Empty(Overtakings(out int pairs));
        Assert.NotEqual(0, pairs);
        Assert.All(kills, count => Assert.NotEqual(0, count));
        Eventually.True(() => drives.All(drive => Status.StateOf(drive) == "free"));
        Assert.DoesNotContain(File.ReadLines("/proc/net/unix"), line => keys.Any(key => line.Contains($"{key}/", StringComparison.Ordinal)));
        Assert.Equal(files, RunTimeFiles());
        TestContext.Current.SendDiagnosticMessage($"soak: {acquisitions} acquisitions; {suspensions} suspensions; killed {string.Join(", ", Enum.GetValues<Victim>().Select(victim => $"{kills[(int)victim]} {victim}"))}");
        TestContext.Current.SendDiagnosticMessage($"soak: waits for one drive {Spread(waitsForOne)}; for two {Spread(waitsForTwo)}; {pairs} pairs of waiters were served in order");
    }

    [Fact]
    public void Without_the_lock_the_journal_shows_overlaps()
    {
        Contend(Contenders, 200, locking: false);

        Assert.NotEmpty(Overlaps());
    }

    private static string Spread(IEnumerable<double> seconds) =>
        $"median {seconds.Order().ElementAtOrDefault(seconds.Count() / 2):F1} s, longest {seconds.Order().LastOrDefault():F1} s";

    private static bool IsHelper(int pid) => ProcessInfo.Read(pid)?.Command is "drive-guard" or "drive-keeper";

    private static int Descriptors(Child process) => Directory.GetFileSystemEntries($"/proc/{process.Pid}/fd").Length;

    private static string[] RunTimeFiles() => Sh("find /run /dev/shm /var/tmp -xdev -iname '*disclock*'").Out.Split('\n');

    private void Contend(int contenders, int wanted, bool locking) => Task.WaitAll(Enumerable.Range(0, contenders).Select(seed => Task.Factory.StartNew(
        () =>
        {
            var random = new Random(seed);
            for (long start = Stopwatch.GetTimestamp(); Volatile.Read(ref acquisitions) < wanted;)
            {
                Assert.True(Stopwatch.GetElapsedTime(start) < Deadline + TimeSpan.FromSeconds(wanted / 10), "the soak is stuck");
                TakeTurn(random, locking);
            }
        },
        CancellationToken.None,
        TaskCreationOptions.LongRunning,
        TaskScheduler.Default)));

    private void TakeTurn(Random random, bool locking)
    {
        string first = rigs[random.Next(4)].Path, second = rigs[random.Next(4)].Path;
        int kind = locking ? random.Next(8) : -1, fate = random.Next(12);
        string[] job = ["sh", "-c", Job, "sh", Journal];
        job = kind > 1 ? JobShapes.Around(job, random) : job;
        long start = Stopwatch.GetTimestamp();
        using Child contender = kind switch
        {
            -1 => new("env", [$"DISCLOCK_DRIVES={first}", .. job]),
            0 or 1 => new("probe", "turn", first, Journal),
            2 => new("disclock", ["run", first, second, "--", .. job]),
            3 => new("disclock", ["run", "--any", first, second, "--", .. job]),
            4 => new("disclock", ["run", "--advisory", first, "--", .. job]),
            _ => new("disclock", ["run", first, "--", .. job]),
        };
        if (fate == 0)
        {
            // It may be starting, waiting, or in the middle of taking the lock.
            Thread.Sleep(random.Next(100));
            Kill(contender.Pid, Victim.Waiter);
        }
        else
        {
            // Every single wait must end within the deadline.
            int holder = int.Parse(contender.ReadLine(), System.Globalization.CultureInfo.InvariantCulture);
            (kind == 2 && first != second ? waitsForTwo : waitsForOne).Add(Stopwatch.GetElapsedTime(start).TotalSeconds);
            Interlocked.Increment(ref acquisitions);
            if (kind is 2 or > 3)
            {
                turns.Add(new Turn(holder, kind == 2 ? [first, second] : [first], start, contender.FirstErrorAt ?? long.MaxValue));
            }

            Thread.Sleep(random.Next(3));
            if (fate is 1 or 3 or 4 or 5 or 6 && holder != contender.Pid)
            {
                Disturb(contender, holder, fate, random);
            }

            if (fate is 2 or 3)
            {
                Kill(holder, holder == contender.Pid ? Victim.LibraryHolder : Victim.Command);
            }
        }

        Outcome outcome = contender.Finish();
        Assert.True(outcome.Code == 0 || (fate <= 5 && outcome.Code is 137 or 143), $"{outcome}");
    }

    /// <summary>Kills, terminates or suspends one of the processes above the innermost, and leaves time for a rival to get in.</summary>
    private void Disturb(Child contender, int innermost, int fate, Random random)
    {
        // Above them are those who adopt orphans, which are not ours.
        List<int> above = [.. Membership.Ancestry(innermost).Skip(1).TakeWhile(pid => !ours.Contains(pid))];
        List<int> chosen = above.FindAll(pid => fate == 6 || (fate == 4) == IsHelper(pid));
        if (fate is 1 or 3 || chosen.Count == 0)
        {
            chosen = [contender.Pid];
        }

        int victim = chosen[random.Next(chosen.Count)];
        if (fate == 6)
        {
            Interlocked.Increment(ref suspensions);
            Libc.kill(victim, SIGSTOP);
            Thread.Sleep(random.Next(20));
            Libc.kill(victim, SIGCONT);
            return;
        }

        // One that was not waiting for its child may have ended by itself.
        Libc.kill(victim, fate != 4 && random.Next(3) == 0 ? Libc.SIGTERM : Libc.SIGKILL);
        Interlocked.Increment(ref kills[(int)(victim == contender.Pid ? Victim.Front : fate == 4 ? Victim.Helper : Victim.Parent)]);
        Thread.Sleep(random.Next(8) == 0 ? 250 : random.Next(20));
    }

    /// <summary>Each victim is a process of ours that cannot end before we close its stdin.</summary>
    private void Kill(int pid, Victim victim)
    {
        Sh("echo \"kill $2 -\" >>\"$1\"", Journal, $"{pid}").Is(0);
        Assert.Equal(0, Libc.kill(pid, Libc.SIGKILL));
        Interlocked.Increment(ref kills[(int)victim]);
    }

    /// <summary>An entry overlaps unless the one before has left or was itself killed. Killing its wrapper excuses nothing.</summary>
    private List<string> Overlaps()
    {
        Dictionary<string, string> inside = [];
        Dictionary<string, int> killedAt = [];
        List<string> overlaps = [];
        string[] lines = File.ReadAllLines(Journal);
        for (int at = 0; at < lines.Length; at++)
        {
            string[] words = lines[at].Split(' ', 3);
            if (words[0] == "kill")
            {
                killedAt[words[1]] = at;
            }
            else if (words[0] == "enter")
            {
                // A kill long ago was of an earlier process with that pid.
                if (inside.TryGetValue(words[2], out string before) && !(killedAt.TryGetValue(before, out int when) && at - when < 1000))
                {
                    overlaps.Add($"line {at + 1}: {words[1]} entered {words[2]} while {before} was inside");
                }

                inside[words[2]] = words[1];
            }
            else if (!inside.Remove(words[2], out string leaver) || leaver != words[1])
            {
                overlaps.Add($"line {at + 1}: {words[1]} left {words[2]} after another had entered");
            }
        }

        return overlaps;
    }

    /// <summary>A job that had said that it was waiting before another was even started must enter their common drive first.</summary>
    private List<string> Overtakings(out int pairs)
    {
        // A pid can come again in a long soak, and then says nothing.
        Dictionary<string, int> entered = File.ReadLines(Journal).Index().Where(line => line.Item.StartsWith("enter ", StringComparison.Ordinal))
            .GroupBy(line => line.Item, line => line.Index).Where(same => same.Count() == 1).ToDictionary(same => same.Key, same => same.Single());
        List<string> overtakings = [];
        pairs = 0;
        foreach (string drive in rigs.Select(rig => rig.Path))
        {
            (Turn Turn, int At)[] served = [.. turns.Where(turn => turn.Drives.Contains(drive))
                .Select(turn => (turn, At: entered.GetValueOrDefault($"enter {turn.Holder} {drive}", -1))).Where(each => each.At >= 0).OrderBy(each => each.turn.Started)];
            for (int i = 0; i < served.Length; i++)
            {
                foreach ((Turn later, int at) in served.Skip(i + 1).Take(Contenders).Where(other => other.Turn.Started > served[i].Turn.Waiting))
                {
                    pairs++;
                    if (at < served[i].At)
                    {
                        overtakings.Add($"line {at + 1}: {later.Holder} entered {drive} before {served[i].Turn.Holder}");
                    }
                }
            }
        }

        return overtakings;
    }

    private sealed record Turn(int Holder, string[] Drives, long Started, long Waiting);
}
