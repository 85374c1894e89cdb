using DiscLock.Format;
using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Linux;

/// <summary>Who is woken, and who can hold the queue up.</summary>
public sealed class StoppedWaiterTests : IDisposable
{
    private readonly List<Child> children = [];
    private readonly Scratch scratch;
    private readonly string image;

    public StoppedWaiterTests()
    {
        Need.Linux();
        scratch = new Scratch();
        image = scratch.Image();
    }

    public void Dispose()
    {
        children.ForEach(child => child.Dispose());
        scratch.Dispose();
    }

    [Fact]
    public void Stopped_waiters_are_passed_and_get_their_places_back()
    {
        using Child holder = Hold(image);
        Child[] stopped = [Wait("One"), Wait("Two"), Wait("Three")];
        Child running = Wait("Four"), last = Wait("Five");
        Array.ForEach(stopped, waiter => waiter.Signal("STOP"));

        holder.Kill();

        running.Expect("unset");
        Assert.Equal(["One", "Two", "Three", "Five"], Status.Of(image)["waiters"].Strings("name"));
        stopped[1].Signal("CONT");
        Eventually.True(() => AlertWaiters() == 2);
        running.Finish().Is(0);
        stopped[1].Expect("unset").Finish().Is(0);
        last.Expect("unset").Finish().Is(0);
    }

    [Fact]
    public void Release_wakes_only_the_next_waiters_and_idle_ones_never_wake()
    {
        Need.Native();
        using Child holder = Hold(image);
        Child[] waiters = [.. Enumerable.Range(0, 5).Select(i => Wait($"Job {i}"))];
        string Switches() => string.Join(' ', waiters[2..].SelectMany(waiter => Threads.Of(waiter.Pid))
            .SelectMany(thread => File.ReadLines($"{thread}/status")).Where(line => line.Contains("ctxt_switches")));
        string before = "";
        Eventually.True(() =>
        {
            before = Switches();
            return waiters.All(waiter => Threads.AreAtRest(waiter.Pid)) && before == Switches();
        });

        holder.Kill();

        waiters[0].Expect("unset");
        Assert.Equal(before, Switches());
    }

    [Fact]
    public void Stopped_holder_is_called_so_by_status_and_by_waiters()
    {
        using var run = new Child("disclock", "run", image, "--", "probe", "pid", "pause");
        string command = run.ReadLine();
        Assert.DoesNotContain("stopped", Disclock("status", image).Out);

        foreach (string pid in new[] { $"{run.Pid}", command })
        {
            Sh("kill -STOP \"$1\"", pid).Is(0);
            Eventually.True(() => Disclock("status", image).Out.Contains("stopped"));
            Disclock("run", "-w", "0.1", image, "--", "true").Is(75, "stopped); gave up");
            using Child waiter = new Child("disclock", "run", image, "--", "true").ExpectError("stopped); waiting");
            Sh("kill -CONT \"$1\"", pid).Is(0);
        }
    }

    [Fact]
    public void Ticket_of_a_user_who_could_not_lock_the_drive_counts_for_nothing()
    {
        Need.OtherUser();
        using var drive = OpticalDrive.Open(image);
        string ticket = new Ticket("Forged", 1, 0, 0, Needs.None).ToString(), key = $"disclock/{drive.Handle.Key}";
        using Child forger = StartSh($"exec {AsStranger} probe \"$@\" pause", "listen", $"{key}/{ticket}", "listen", $"{key}/a{ticket[1..]}").Expect("ok", "ok");

        // The control: the same ticket counts while its maker may read the image.
        Disclock("run", "-w", "0.2", image, "--", "true").Is(75, "\"Forged\"");
        Run("chmod", "600", image).Is(0);

        Assert.Empty(Status.Of(image)["waiters"].AsArray());
        Assert.Empty(Disclock("run", image, "--", "true").Is(0).Err);
    }

    private int AlertWaiters()
    {
        using var drive = OpticalDrive.Open(image);
        return drive.Handle.OpenQueue().Read().Count(waiter => waiter.IsAlert);
    }

    private Child Wait(string name)
    {
        children.Add(new Child("disclock", "run", "--name", name, image, "--", "probe", "env", "NOTHING", "pause"));
        return children[^1].ExpectError("waiting");
    }
}
