using System.Diagnostics;
using System.Runtime.InteropServices;
using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Windows;

/// <summary>The queue between processes, and waiting for a disc.</summary>
public sealed class WaiterTests : DriverTest
{
    [Fact]
    public void Waiters_are_listed_and_served_in_order_past_one_that_was_killed_and_one_that_is_suspended()
    {
        using var imapi = Driver.OpenAsStranger(lockAs: "IMAPI2");
        string[] names = ["A", "Killed", "B", "Suspended", "C", "D"];
        Dictionary<string, Child> waiters = names.ToDictionary(name => name, name => new Child("disclock", "hold", "--name", name, Drive).ExpectError("waiting"));
        try
        {
            Assert.Equal(names, Status.Of(Drive)["waiters"].Strings("name"));
            waiters["Killed"].Kill();
            Suspend(waiters["Suspended"]);
            Assert.Equal([false, false, true, false, false], Driver.Open().GetStatus().Waiters.Select(waiter => waiter.IsStopped));

            imapi.Dispose();

            foreach (string name in (string[])["A", "B", "C", "D"])
            {
                Assert.StartsWith("holding ", waiters[name].ReadLine());
                waiters[name].Kill();
            }
        }
        finally
        {
            waiters.Values.ToList().ForEach(waiter => waiter.Dispose());
        }
    }

    [Fact]
    public void Suspended_holder_is_said_to_be_stopped()
    {
        using Child holder = Hold(Drive);
        Assert.False(Driver.Open().Query().Owner.IsStopped);

        Suspend(holder);

        Disclock("hold", "-n", Drive).Is(75, "stopped");
    }

    [Fact]
    public void Waiter_for_a_disc_holds_nothing_and_takes_the_first_drive_that_is_ready()
    {
        using var second = new TestDriver(1);
        (Driver[Knob.NoDisc], second[Knob.NoDisc]) = (1, 1);
        using var waiter = new Child("disclock", "run", "--with-disc", "--any", Drive, second.Path, "--", ProbePath, "env", "DISCLOCK_DRIVE").ExpectError("R: has no disc");
        Assert.Equal(0, Driver[Knob.McnDisables]);
        Disclock("run", Drive, "--", ProbePath).Is(0);

        (Driver[Knob.SpinningUp], Driver[Knob.NoDisc]) = (1, 0);
        Disclock("hold", "-n", "--with-disc", Drive).Is(75, "not yet ready");
        second[Knob.NoDisc] = 0;

        waiter.Finish().Prints(second.Path);
        Assert.Equal(0, Driver[Knob.VolumeOpens] + second[Knob.VolumeOpens]);
    }

    private static void Suspend(Child child)
    {
        using var process = Process.GetProcessById(child.Pid);
        Assert.Equal(0, NtSuspendProcess(process.Handle));
    }

    [DllImport("ntdll.dll")]
    private static extern int NtSuspendProcess(nint process);
}
