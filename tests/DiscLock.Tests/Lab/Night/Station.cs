using System.Diagnostics;
using System.Text.RegularExpressions;

namespace DiscLock.Tests.Lab.Night;

/// <summary>A running <c>disclock each --eject</c>, whose jobs do as they are told. Every line of its output must be claimed.</summary>
public sealed class Station : IDisposable
{
    // It says what it was given, and then runs each order that comes through a pipe of its own.
    private const string Job = """
        [ -p "$0/$$" ] || mkfifo "$0/$$"
        exec 3<>"$0/$$"
        echo "$DISCLOCK_DRIVE: job $$ got $DISCLOCK_DISC,$DISCLOCK_MEDIUM,$DISCLOCK_LABEL"
        while read -r order <&3; do
            case $order in exit*) $order; esac
            said=$(eval "$order" 2>&1)
            echo "$DISCLOCK_DRIVE: job $$ did it: $?" $said
        done
        """;

    private readonly Scratch pipes = new();
    private readonly List<string> unclaimed = [], said = [];
    private readonly Child each;
    private readonly Thread listener;

    public Station(IEnumerable<string> drives)
    {
        each = Child.StartSh("exec disclock each --eject --quiet \"$@\" 2>&1", [.. drives, "--", "sh", "-c", Job, pipes.Folder]);
        listener = new Thread(Listen) { IsBackground = true };
        listener.Start();
    }

    public int Pid => each.Pid;

    /// <summary>Takes the next line that names a drive in one of these ways, which must match.</summary>
    public Match Expect(string[] names, string pattern)
    {
        lock (unclaimed)
        {
            int index;
            for (long start = Stopwatch.GetTimestamp(); (index = unclaimed.FindIndex(line => names.Any(line.Contains))) < 0; Monitor.Wait(unclaimed, 1000))
            {
                Assert.True(Stopwatch.GetElapsedTime(start) < Child.Deadline && listener.IsAlive, $"no line came for [{pattern}]; unclaimed: [{string.Join("], [", unclaimed)}]");
            }

            string next = unclaimed[index];
            unclaimed.RemoveAt(index);
            Assert.True(Regex.IsMatch(next, pattern), $"expected [{pattern}], got [{next}]");
            return Regex.Match(next, pattern);
        }
    }

    /// <summary>Its last lines about a drive, to explain a failure.</summary>
    public string LastWordsOn(string[] names)
    {
        lock (unclaimed)
        {
            return string.Join('\n', said.Where(line => names.Any(line.Contains)).TakeLast(12));
        }
    }

    public void Order(int job, string order)
    {
        using var pipe = new StreamWriter(new FileStream(pipes[$"{job}"], FileMode.Open, FileAccess.Write, FileShare.ReadWrite));
        pipe.WriteLine(order);
    }

    /// <summary>Ends it as a service manager would. It must have had nothing more to say.</summary>
    public void Stop()
    {
        each.Signal("TERM");
        Assert.Equal(143, each.WaitForExit());
        Assert.True(listener.Join(Child.Deadline), "something of it lives on");
        Assert.Empty(unclaimed);
    }

    public void Dispose()
    {
        each.Dispose();
        pipes.Dispose();
    }

    private void Listen()
    {
        foreach (string line in each.Lines)
        {
            lock (unclaimed)
            {
                unclaimed.Add(line);
                said.Add(line);
                Monitor.PulseAll(unclaimed);
            }
        }
    }
}
