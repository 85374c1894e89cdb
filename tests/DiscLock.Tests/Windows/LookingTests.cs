using System.Text.Json.Nodes;
using DiscLock.Windows.Native;
using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Windows;

/// <summary>What status, watch and a query see, and that they disturb nothing.</summary>
public sealed class LookingTests : DriverTest
{
    [Fact]
    public void Status_lists_the_drives_with_their_model_mount_and_disc()
    {
        using var second = new TestDriver(1);
        Driver.Mount();
        second[Knob.NoDisc] = 1;

        Assert.Matches(@"R: +Test Stand-in drive .*mounted .*R:\\\n\\\\.\\CdRom1 +Test Stand-in drive .*free", Disclock("status").Is(0).Out);
        JsonNode first = Status.Of(Drive);
        Assert.Equal(("SN-1", true, false), ((string)first["id"], (bool?)first["hasDisc"], (bool?)Status.Of(second.Path)["hasDisc"]));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    public void Looking_opens_no_volume_and_changes_no_mount(int mounted)
    {
        Driver[Knob.Mounted] = mounted;
        using var watch = new Child("disclock", "watch", Drive).ExpectError("watching");

        Assert.Equal(mounted == 1 ? "mounted" : "free", Status.StateOf(Drive));
        Assert.False(Driver.Open().Query().IsLocked);
        Assert.Equal(NtStatus.Success, Driver.Open().Send(Request.Query, 65));

        Assert.Equal((mounted, 0), (Driver[Knob.Mounted], Driver[Knob.VolumeOpens]));
    }

    [Fact]
    public void Looking_and_waiting_send_no_command_to_a_drive_that_a_job_has()
    {
        using var run = new Child("disclock", "run", Drive, "--", ProbePath, "env", "NOTHING", "pause").Expect("unset");
        Driver[Knob.Commands] = 0;
        using var watch = new Child("disclock", "watch", Drive).ExpectError("watching");
        using var waiter = new Child("disclock", "run", "--with-disc", Drive, "--", ProbePath).ExpectError("waiting");

        Assert.Null(Status.Of(Drive)["hasDisc"]);

        Assert.Equal(0, Driver[Knob.Commands]);
    }

    [Fact]
    public void Status_and_a_query_give_up_on_a_stalled_drive_and_leave_no_request_behind()
    {
        Driver[Knob.Stalled] = 1;

        Assert.Contains(Status.Of(Drive)["unseen"].Strings(), note => note.Contains("R: does not answer"));
        Assert.Equal(DriveLockReason.Busy, Assert.Throws<DriveLockException>(() => Driver.Open().Query()).Reason);
        Eventually.True(() => Driver[Knob.Queued] == 0);
    }

    [Fact]
    public void Watch_says_that_a_drive_is_stalled_and_reports_what_follows()
    {
        Driver[Knob.Stalled] = 1;
        using var watch = new Child("disclock", "watch", Drive).ExpectError("watching").ExpectError("R: does not answer");

        Driver[Knob.Stalled] = 0;
        using var imapi = Driver.OpenAsStranger(lockAs: "IMAPI2");

        Assert.Contains("locked by \"IMAPI2\"", watch.ReadLine());
    }

    [Fact]
    public void Look_at_a_disc_that_spins_up_does_not_stall_the_drive()
    {
        Driver[Knob.SpinningUp] = 1;

        Assert.Null(Driver.Open().GetStatus().HasDisc);

        Assert.Equal(0, Driver[Knob.Stalled]);
    }

    [Fact]
    public async Task Burner_that_blanks_under_its_lock_shows_as_a_holder_and_is_waited_for()
    {
        using var burner = Driver.OpenAsStranger(lockAs: "IMAPI2");
        Driver[Knob.Stalled] = 1;
        Task<IoResult> blank = Task.Run(() => Handles.Control(burner, Win32.IOCTL_STORAGE_CHECK_VERIFY2, [], []));
        Eventually.True(() => Driver[Knob.Queued] == 1);

        JsonNode drive = Status.Of(Drive);
        using var waiter = new Child("disclock", "run", Drive, "--", ProbePath).ExpectError("is locked");

        Assert.Equal("locked", (string)drive["state"]);
        Assert.Contains(drive["unseen"].Strings(), note => note.StartsWith("the holder's name is out of sight: R: does not answer", StringComparison.Ordinal));
        Assert.Contains($"pid {Environment.ProcessId} has a handle that could not be inspected", drive["unseen"].Strings());
        Driver[Knob.Stalled] = 0;
        Assert.True((await blank).IsSuccess);
        burner.Dispose();
        waiter.Finish().Is(0);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Status_and_idle_find_a_mere_opener_of_the_interface_or_the_volume(bool volume)
    {
        using var second = new TestDriver(1);
        using var opener = volume ? Driver.OpenVolume() : Driver.OpenAsStranger();

        Assert.Equal([$"{Environment.ProcessId}"], Status.Of(Drive)["openers"].Strings("pid"));
        Assert.Empty(Status.Of(second.Path)["openers"].AsArray());
        Disclock("hold", "-n", "--idle", Drive).Is(75, "is open in DiscLock.Tests");
    }

    [Fact]
    public void Only_status_and_idle_inspect_other_processes_handles()
    {
        using var bystander = Driver.OpenAsStranger();
        using var owner = new Child("probe", "pause");
        Driver.Mount();

        Disclock("run", "--close", Drive, "--", DisclockPath, "unlock", Drive).Is(0);
        Disclock("hold", Drive).Is(76);
        using (Driver.OpenVolume(locked: true))
        {
            Disclock("run", "-n", Drive, "--", ProbePath).Is(75);
        }

        Disclock("lock", "--pid", $"{owner.Pid}", Drive).Is(0);
        using var waiter = new Child("disclock", "run", Drive, "--", ProbePath).ExpectError($"probe, pid {owner.Pid}");
        owner.Finish();
        waiter.Finish().Is(0);

        Assert.Equal(0, Driver[Knob.Inspections]);
        Status.Of(Drive);
        Assert.NotEqual(0, Driver[Knob.Inspections]);
    }

    [Theory]
    [InlineData("lsass.exe", false)]
    [InlineData("ripper.exe", true)]
    public void Status_passes_over_the_systems_own_processes(string name, bool isListed)
    {
        // Wine has no lsass. A copy of cmd.exe plays it, with a handle on the drive that it has inherited.
        string program = Path.Join(Environment.SystemDirectory, name);
        File.Copy(Path.Join(Environment.SystemDirectory, "cmd.exe"), program, overwrite: true);
        using var drive = Driver.OpenAsStranger();
        Assert.NotEqual(0, Win32.SetHandleInformation(drive, Win32.HANDLE_FLAG_INHERIT, Win32.HANDLE_FLAG_INHERIT));
        using var opener = new Child(program, "/c", "pause");
        drive.Dispose();

        Assert.Equal(isListed, Driver.Open().GetStatus().Openers.Any(found => found.Pid == opener.Pid));
    }

    [Fact]
    public void Watch_reports_every_kind_of_event()
    {
        using var watch = new Child("disclock", "watch", "--json").ExpectError("watching");
        void Next(string kind) => Assert.Equal($"{Drive} {kind}", JsonNode.Parse(watch.ReadLine()) is var e ? $"{e["path"]} {e["event"]}" : "");

        using (Driver.OpenAsStranger(lockAs: "IMAPI2"))
        {
            Next("locked");
        }

        Next("unlocked");
        foreach ((Knob knob, string on, string off) in new[] { (Knob.Mounted, "mounted", "unmounted"), (Knob.NoDisc, "media-removed", "media-arrived") })
        {
            Driver[knob] = 1;
            Next(on);
            Driver[knob] = 0;
            Next(off);
        }

        Driver.SetPlugged(false);
        Next("removed");
        Driver.SetPlugged(true);
        Next("added");
    }
}
