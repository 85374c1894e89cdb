using System.Text.Json.Nodes;
using DiscLock.Linux.Native;
using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Linux;

/// <summary>Has strace fail the system calls that Linux 4.4 lacks: with ENOSYS as that kernel does, and with EPERM as an old container's profile does.</summary>
/// <remarks>The jobs start no thread, since an ordinary glibc cannot where <c>clone3</c> gives EPERM.</remarks>
public sealed class OldKernelTests : IDisposable
{
    /// <summary>Those added since 4.4, and the few just before it that small kernels leave out.</summary>
    private const string Newer = "statx,faccessat2,clone3,openat2,close_range,pidfd_open,pidfd_getfd,pidfd_send_signal,seccomp,membarrier,rseq,getrandom,memfd_create,"
        + "copy_file_range,preadv2,pwritev2,epoll_pwait2,futex_waitv,fsopen,fsconfig,fsmount,move_mount,open_tree,mount_setattr,kcmp,bpf,get_mempolicy";

    private readonly Scratch scratch = new();

    public OldKernelTests()
    {
        Need.Program("strace");
        Need.Native();
    }

    public static TheoryData<string, string> Failures => new()
    {
        { "statx", "ENOSYS" },
        { "statx", "EPERM" },
        { "faccessat2", "EPERM" },
        { "clone3", "EPERM" },
        { "pidfd_open", "ENOSYS" },
        { "pidfd_getfd", "ENOSYS" },
        { "openat2", "ENOSYS" },
        { "close_range", "ENOSYS" },
        { "memfd_create", "ENOSYS" },
        { "seccomp", "EINVAL" },
        { Newer, "ENOSYS" },
        { Newer, "EPERM" },
    };

    public void Dispose() => scratch.Dispose();

    [Theory]
    [MemberData(nameof(Failures))]
    public void Image_is_locked_named_and_handed_to_a_waiter(string calls, string error) => TakesTurns(scratch.Image(), calls, error);

    [Theory]
    [MemberData(nameof(Failures))]
    public void Device_is_locked_named_and_handed_to_a_waiter(string calls, string error)
    {
        using var rig = LoopRig.Create();

        TakesTurns(rig.Path, calls, error);
    }

    [Theory]
    [MemberData(nameof(Failures))]
    public void Job_can_claim_its_drive_and_either_strangers_cannot_or_it_is_warned(string calls, string error)
    {
        using var rig = LoopRig.Create();
        Need.Program("perl");
        const string Claim = """$| = 1; print "held\n"; <STDIN>; sysopen(DRIVE, $ARGV[0], O_RDWR | O_EXCL) or die $!""";
        using Child run = Failing(calls, error, "disclock", "run", rig.Path, "--", "perl", "-MFcntl", "-e", Claim, rig.Path).Expect("held");

        string stranger = Probe("open", rig.Path, "rw,excl").Out;
        Outcome outcome = run.Finish().Is(0);

        Assert.Equal(outcome.Err.Contains("warning: falling back to --advisory") ? "ok" : "EBUSY", stranger);
    }

    [Theory]
    [MemberData(nameof(Failures))]
    public void Lock_outlasts_a_killed_wrapper_and_ends_with_the_job(string calls, string error)
    {
        using var rig = LoopRig.Create();
        const string Job = "kill -9 $PPID; while kill -0 $PPID 2>/dev/null; do :; done; echo killed; cat";
        using Child script = Failing(calls, error, "sh", "-c", """disclock run --name Old "$1" -- sh -c "$2"; true""", "sh", rig.Path, Job).Expect("killed");

        Disclock("run", "-n", rig.Path, "--", "true").Is(75, "\"Old\"");
        script.Finish();

        Disclock("run", "-w", "60", rig.Path, "--", "true").Is(0);
    }

    [Theory]
    [MemberData(nameof(Failures))]
    public void Lock_ends_with_its_owner_and_a_job_can_give_its_drive_up(string calls, string error)
    {
        using var rig = LoopRig.Create();
        using Child owner = Failing(calls, error, "sh", "-c", """disclock lock "$1" && echo held && cat; true""", "sh", rig.Path).Expect("held");
        using Child job = Failing(calls, error, "disclock", "run", rig.Path, "-c", """disclock unlock "$DISCLOCK_DRIVE" && echo unlocked && cat""").ExpectError("waiting");

        owner.Finish().Is(0);
        job.Expect("unlocked");

        Disclock("run", "-n", rig.Path, "--", "true").Is(0);
        job.Finish().Is(0);
    }

    [Fact]
    public void Kernel_that_calls_itself_old_runs_the_job_with_a_warning()
    {
        using var rig = LoopRig.Create();

        Run("setarch", "--uname-2.6", "disclock", "run", rig.Path, "--", "echo", "ran").Prints("ran").Is(0, "falling back to --advisory", "needs Linux 5.14");
    }

    [Theory]
    [InlineData("ENOSYS")]
    [InlineData("EPERM")]
    public void Mounted_disc_is_seen_and_unmounted(string error)
    {
        using var rig = LoopRig.Create();
        rig.Mount();

        using Child script = Failing(Newer, error, "sh", "-c", """disclock run "$1" -- true; echo $?; disclock run --unmount "$1" -- echo ran""", "sh", rig.MountPoint);

        script.Finish().Prints("76", "ran");
    }

    [Fact]
    public void Old_stat_structure_is_read_as_each_architecture_lays_it_out()
    {
        // Device 259:70000, inode 5, a block node with mode 660, owner 1000:24, for device 11:1.
        byte[] start = [0x70, 0x03, 0x11, 0x11, 0, 0, 0, 0, 5, 0, 0, 0, 0, 0, 0, 0], mode = [0xB0, 0x61, 0, 0], owner = [0xE8, 3, 0, 0, 24, 0, 0, 0], rdev = [1, 11, 0, 0, 0, 0, 0, 0];
        Statx x64 = new([.. start, 1, 0, 0, 0, 0, 0, 0, 0, .. mode, .. owner, 0, 0, 0, 0, .. rdev], isArm64: false);
        Statx arm64 = new([.. start, .. mode, 1, 0, 0, 0, .. owner, .. rdev], isArm64: true);

        Assert.All([x64, arm64], file => Assert.Equal("259:70000 5 25008 1000 24 11:1", $"{file.Dev} {file.Inode} {file.Mode} {file.Uid} {file.Gid} {file.Rdev}"));
    }

    private Child Failing(string calls, string error, params string[] command) =>
        new("strace", ["-f", "-o", scratch[Path.GetRandomFileName()], "-e", $"trace={calls}", "-e", $"inject={calls}:error={error}", .. command]);

    private void TakesTurns(string drive, string calls, string error)
    {
        using Child watch = Failing(calls, error, "disclock", "watch", drive).ExpectError("watching");
        using Child first = Failing(calls, error, "disclock", "run", "--name", "Old", drive, "-c", "echo held; cat").Expect("held");
        Assert.Contains("locked by \"Old\"", watch.ReadLine());

        using Child status = Failing(calls, error, "disclock", "status", "--json", drive);
        JsonNode owner = Status.In(status.Finish())["owner"];
        Assert.Equal(("Old", Environment.UserName), ((string)owner["name"], (string)owner["user"]));
        Disclock("run", "-n", drive, "--", "true").Is(75, "\"Old\"");

        using Child second = Failing(calls, error, "sh", "-c", """disclock lock "$1" && disclock status -q "$1"; echo $?; disclock unlock "$1" """, "sh", drive).ExpectError("\"Old\"");
        first.Finish().Is(0);
        second.Finish().Prints("75");
        Assert.Equal("free", Status.StateOf(drive));
    }
}
