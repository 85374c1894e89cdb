using System.Diagnostics;
using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Linux;

/// <summary><c>DriveLock.Start</c> on a block device.</summary>
public sealed class StartTests : IDisposable
{
    private readonly LoopRig rig = LoopRig.Create();

    private string Drive => rig.Path;

    public void Dispose() => rig.Dispose();

    [Fact]
    public void Started_program_claims_flocks_and_mounts_in_its_working_directory()
    {
        using DriveLock held = rig.Open().Lock("Host");
        string script = $"pwd; {Resolve("probe")} open \"$1\" rw,excl flock exclusive; mount -o ro \"$1\" . && ls \"$PWD\" && umount \"$PWD\"";

        using Process job = held.Start(new ProcessStartInfo("sh", ["-c", script, "sh", Drive]) { WorkingDirectory = rig.MountPoint, RedirectStandardOutput = true });

        Assert.Equal($"{rig.MountPoint}\nok\nok\nlost+found\n", job.StandardOutput.ReadToEnd());
        Eventually.True(() => Probe("open", Drive, "ro,excl").Out == "EBUSY");
        Assert.Equal(Drive, new FileInfo($"/proc/self/fd/{held.SafeFileHandle.DangerousGetHandle()}").LinkTarget);
    }

    [Fact]
    public void Hosts_threads_and_other_children_stay_unfiltered()
    {
        Need.OtherUser();
        const string Flags = "grep -hE '^(NoNewPrivs|Seccomp):' /proc/self/status /proc/$PPID/task/*/status 2>/dev/null | sort -u";
        string[] bare = Sh($"{AsUser} probe call sh -c \"$1\"", Flags).Is(0).Out.Split('\n');

        Sh($"{AsUser} probe lock \"$1\" Host start probe open \"$1\" rw,excl ';' wait sleep 200 call probe open \"$1\" rw,excl ';' call sh -c \"$2\"", Drive, Flags)
            .Prints(["locked", "ok", "exit 0", "slept", "EBUSY", "exit 0", .. bare]);
    }

    [Fact]
    public void Start_under_an_advisory_lock_has_the_claim_until_its_program_ends()
    {
        using DriveLock held = rig.Open().Lock("Host", new LockOptions { Advisory = true });
        using Process job = held.Start(new ProcessStartInfo(Resolve("probe"), ["open", Drive, "rw,excl", "close", "pause"]) { RedirectStandardInput = true, RedirectStandardOutput = true });
        Assert.Equal(("ok", "ok"), (job.StandardOutput.ReadLine(), job.StandardOutput.ReadLine()));
        Probe("open", Drive, "ro,excl").Prints("EBUSY");
        Assert.True(held.Protection.HasFlag(Protection.Mounts));

        job.StandardInput.Close();

        Eventually.True(() => Probe("open", Drive, "ro,excl").Out == "ok");
        Assert.Equal((false, "Host"), (held.Protection.HasFlag(Protection.Mounts), Status.HolderOf(Drive)));
    }

    [Fact]
    public void Claim_outlives_a_killed_host()
    {
        using var host = new Child("probe", "lock", Drive, "Host", "start", "cat", ";", "env", "NOTHING", "wait").Expect("locked", "unset");

        host.Kill();

        Probe("open", Drive, "ro,excl", "open", Drive, "ro", "flock", "shared").Prints("EBUSY", "ok", "EAGAIN");
        host.Finish();
        Eventually.True(() => Probe("open", Drive, "ro,excl").Out == "ok");
    }

    [Fact]
    public void Disposed_lock_frees_the_drive_while_its_program_runs()
    {
        DriveLock held = rig.Open().Lock("Host");
        using Process job = held.Start(new ProcessStartInfo(Resolve("probe"), ["pause", "open", Drive, "rw,excl"]) { RedirectStandardInput = true, RedirectStandardOutput = true });

        held.Dispose();

        using Child next = Hold("-n", Drive);
        job.StandardInput.Close();
        Assert.Equal("end\nEBUSY\n", job.StandardOutput.ReadToEnd());
    }

    [Fact]
    public void Without_seccomp_the_program_still_gets_in_and_the_host_is_warned()
    {
        using var host = new Child("probe", "no-seccomp", "lock", Drive, "Host", "start", "probe", "open", Drive, "rw,excl", ";", "wait", "warnings", "pause").Expect("ok", "locked", "ok", "exit 0");

        Assert.Contains("seccomp is not available", host.ReadLine());
        Eventually.True(() => Probe("open", Drive, "ro,excl").Out == "EBUSY");
    }
}
