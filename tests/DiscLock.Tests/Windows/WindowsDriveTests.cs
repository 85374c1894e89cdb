using System.Text.Json.Nodes;
using DiscLock.Windows.Devices;
using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Windows;

/// <summary>The command and the library on the stand-in driver.</summary>
public sealed class WindowsDriveTests : IDisposable
{
    private const string Drive = "R:";

    private static readonly string ProbePath = Resolve("probe");

    private readonly TestDriver driver = new();

    private string DriversHolder
    {
        get
        {
            using var stranger = driver.OpenAsStranger();
            byte[] state = new byte[65];
            Assert.True(CdRom.Control(stranger, Request.Code, Request.Query, state).IsSuccess);
            return state[0] == 0 ? null : System.Text.Encoding.ASCII.GetString(state, 1, 64).TrimEnd('\0');
        }
    }

    public void Dispose() => driver.Dispose();

    [Fact]
    public void Every_spelling_is_one_drive_and_other_letters_are_refused()
    {
        string[] spellings = ["R", "r:", @"R:\", @"\\.\R:", "CdRom0", @"\\.\cdrom0", @"\Device\CdRom0", " dev:R: "];

        Disclock(["run", .. spellings, "--", ProbePath, "env", "DISCLOCK_DRIVES"]).Prints(Drive);
        Disclock("status", "C:").Is(66, "C: is not an optical drive", "R:");
        Disclock("status", "Q:").Is(66, "there is no drive Q:");
        Disclock("status", "CdRom7").Is(66);
    }

    [Fact]
    public void Status_lists_the_drives_with_their_model_label_and_mount()
    {
        driver.Mount();

        Assert.Matches(@"R: +Test Stand-in drive +mounted +- +R:\\\n\\\\.\\CdRom1 +Test Stand-in drive +free", Disclock("status").Is(0).Out);
        Assert.Equal(("DISC", "SN-1"), ((string)Status.Of(Drive)["label"], (string)Status.Of(Drive)["id"]));
    }

    [Fact]
    public void Our_lock_and_another_programs_exclude_each_other_and_read_each_others_names()
    {
        using (Child holder = Hold("--name", "Ours", Drive))
        {
            using var stranger = driver.OpenAsStranger();
            Assert.Equal("Ours", DriversHolder);
            Assert.Equal(NtStatus.AccessDenied, CdRom.Control(stranger, Request.Code, Request.Lock("IMAPI2"), []).Status);
        }

        var imapi = driver.OpenAsStranger(lockAs: "IMAPI2");
        Assert.Equal("IMAPI2", Status.HolderOf(Drive));
        Disclock("hold", "-n", Drive).Is(75, "locked by \"IMAPI2\"");
        using var waiter = new Child("disclock", "run", Drive, "--", ProbePath).ExpectError("\"IMAPI2\"");
        imapi.Dispose();
        waiter.Finish().Is(0);
    }

    [Theory]
    [InlineData(Knob.Mounted, 76, DriveLockReason.Mounted, 22, "R: is mounted on R:\\")]
    [InlineData(Knob.DenyLock, 77, DriveLockReason.Denied, 5, "not allowed to lock R:, though nobody holds it")]
    [InlineData(Knob.LacksRequest, 69, DriveLockReason.Unsupported, 1, "does not support exclusive access")]
    public void Each_refusal_has_its_own_reason_and_message(Knob cause, int code, DriveLockReason reason, int error, string message)
    {
        driver[cause] = 1;

        AssertRefused(code, reason, error, message);

        driver[cause] = 0;
        Assert.True(driver.Open().TryLock("Next", out _));
    }

    [Fact]
    public void Sharing_violation_and_a_denied_open_have_their_own_reasons_and_messages()
    {
        // Wine ignores a driver's refusal of an open. But it looks for a device in this folder first, and a file can refuse.
        string standIn = $"Z:{Environment.GetEnvironmentVariable("WINEPREFIX")}/dosdevices/cdrom0";
        using (File.Create(standIn, 1, FileOptions.DeleteOnClose))
        {
            AssertRefused(75, DriveLockReason.Busy, 32, "sharing violation");
        }

        DirectoryInfo closed = Directory.CreateDirectory(standIn);
        try
        {
            AssertRefused(77, DriveLockReason.Denied, 5, "not allowed to open");
        }
        finally
        {
            closed.Delete();
        }
    }

    [Fact]
    public void Volume_that_our_own_open_mounts_is_no_obstacle_and_does_not_stay()
    {
        driver[Knob.OpenMounts] = 1;

        Assert.Equal("free", Status.StateOf(Drive));
        Assert.Equal(0, driver[Knob.Mounted]);
        Disclock("run", Drive, "--", ProbePath).Is(0);
        driver.Open().Lock("Idle drive").Dispose();
        Assert.Equal(NtStatus.Success, driver.Open().Send(Request.Lock("Raw")));
    }

    [Fact]
    public void Raw_volume_of_a_blank_disc_and_an_empty_drive_are_no_obstacle()
    {
        driver[Knob.Mounted] = 2;
        using DriveLock held = driver.Open().Lock("Burner");

        held.Eject();
        Assert.Equal(DriveLockReason.NoDisc, Assert.Throws<DriveLockException>(() => held.GetSectorCount()).Reason);
        held.Load();

        Assert.Equal(34, held.GetSectorCount());
    }

    [Theory]
    [InlineData("--verbose")]
    [InlineData("--pass-handle")]
    public void Unmount_is_refused_while_files_are_open_and_ignore_mount_leaves_the_volume(string mode)
    {
        driver.Mount();
        driver[Knob.FilesOpen] = 1;
        Disclock("run", mode, "--unmount", Drive, "--", ProbePath).Is(76, "cannot unmount R:: it is in use");
        Disclock("run", mode, "--ignore-mount", Drive, "--", ProbePath).Is(0);
        Assert.Equal(1, driver[Knob.Mounted]);
        driver[Knob.FilesOpen] = 0;

        Disclock("run", mode, "--unmount", Drive, "--", ProbePath).Is(0);

        Assert.Equal(0, driver[Knob.Mounted]);
    }

    [Fact]
    public void Plain_run_holds_a_turn_and_leaves_the_drivers_lock_to_its_command()
    {
        using var run = new Child("disclock", "run", "-v", "--name", "Turn", Drive, "--", ProbePath, "pause", "lock", Drive, "Inner", "sectors", "pause");
        run.ExpectError("keeps out other DiscLock users").ExpectError("a turn, not the driver's lock");

        Assert.Null(DriversHolder);
        Assert.Equal("Turn", Status.HolderOf(Drive));
        Assert.False(driver.Open().TryLock("Rival", out _));
        Assert.Equal(NtStatus.AccessDenied, driver.Open().Send(Request.Lock("Raw rival")));
        run.Send("go").Expect("go", "locked", "34");
        Assert.Equal("Inner", DriversHolder);
        run.Finish().Is(0);
    }

    [Fact]
    public void Passed_handle_is_adopted_and_keeps_the_lock_after_the_wrapper_is_killed()
    {
        using var run = new Child("disclock", "run", "--pass-handle", "--name", "Passed", Drive, "--", ProbePath, "lock", Drive, "Inner", "sectors", "unlock", "pause");
        run.Expect("locked", "34", "unlocked");

        run.Kill();

        Assert.Equal("Passed", DriversHolder);
        Assert.Equal(NtStatus.AccessDenied, driver.Open().Read(0, new byte[2048]).Status);
        Assert.Contains("probe", Status.Of(Drive)["openers"].Strings("command"));
        run.Finish();
        Eventually.True(() => DriversHolder is null && Status.StateOf(Drive) == "free");
    }

    [Fact]
    public void Ctrl_c_reaches_the_command_and_run_waits_for_its_exit_code()
    {
        using var run = new Child(ownConsole: true, "disclock", "run", Drive, "--", ProbePath, "interrupts", "ctrl-c", "pause", "exit", "7").Expect("listening");

        Assert.Equal(["interrupted", "sent"], new[] { run.ReadLine(), run.ReadLine() }.Order());

        Assert.Equal("locked", Status.StateOf(Drive));
        Assert.Equal(new Outcome(7, "end", ""), run.Finish());
    }

    [Fact]
    public void Status_names_a_mere_opener_and_does_not_hang_on_a_stuck_handle()
    {
        using (driver.OpenAsStranger())
        {
            Assert.Equal([$"{Environment.ProcessId}"], Status.Of(Drive)["openers"].Strings("pid"));
            Disclock("hold", "-n", "--idle", Drive).Is(75, "is open in DiscLock.Tests");
        }

        using var stuck = driver.OpenAsStranger(lockAs: "Stuck");
        driver[Knob.StallQueries] = 1;

        Assert.Contains($"pid {Environment.ProcessId} has a handle that could not be inspected", Status.Of(Drive)["unseen"].Strings());
    }

    [Fact]
    public void Watch_reports_every_kind_of_event()
    {
        using var watch = new Child("disclock", "watch", "--json").ExpectError("watching");
        void Next(string kind) => Assert.Equal($"{Drive} {kind}", JsonNode.Parse(watch.ReadLine()) is var e ? $"{e["path"]} {e["event"]}" : "");

        using (driver.OpenAsStranger(lockAs: "IMAPI2"))
        {
            Next("locked");
        }

        Next("unlocked");
        foreach ((Knob knob, string on, string off) in new[] { (Knob.Mounted, "mounted", "unmounted"), (Knob.NoDisc, "media-removed", "media-arrived") })
        {
            driver[knob] = 1;
            Next(on);
            driver[knob] = 0;
            Next(off);
        }

        driver.SetPlugged(false);
        Next("removed");
        driver.SetPlugged(true);
        Next("added");
    }

    [Fact]
    public void Unplugged_drive_loses_its_lock_and_ends_its_waiters()
    {
        using Child holder = Hold(Drive);
        using var waiter = new Child("disclock", "run", Drive, "--", ProbePath).ExpectError("waiting");

        driver.SetPlugged(false);

        waiter.Finish().Is(66, "was unplugged");
        holder.Finish().Is(74, "was unplugged");
    }

    [Fact]
    public void Any_takes_the_free_drive_and_linux_options_exit_69()
    {
        using var second = new TestDriver(1);
        using var imapi = driver.OpenAsStranger(lockAs: "IMAPI2");

        Disclock("run", "--any", Drive, "CdRom1", "--", ProbePath, "env", "DISCLOCK_DRIVE").Prints(second.Path);
        Disclock("hold", "--enforce", second.Path).Is(69);
        Disclock("hold", "--rescan", second.Path).Is(69);
    }

    [Fact]
    public void Batch_file_runs_but_never_with_text_that_cmd_would_interpret()
    {
        using var scratch = new Scratch();
        File.WriteAllText(scratch["job.cmd"], "@echo %1\r\n");

        Disclock("run", Drive, "--", scratch["job"], "plain").Prints("plain");
        Disclock("run", Drive, "--", scratch["job"], "a&b").Is(126, "cmd.exe would interpret");
    }

    private void AssertRefused(int code, DriveLockReason reason, int error, string message)
    {
        Disclock("run", "-n", "--pass-handle", Drive, "--", ProbePath).Is(code, message);
        var refusal = Assert.Throws<DriveLockException>(() => driver.Open().Lock("Refused"));
        Assert.Equal((reason, error), (refusal.Reason, refusal.NativeCode));
    }
}
