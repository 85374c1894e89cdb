using DiscLock.ClassDriver;
using DiscLock.Format;
using DiscLock.Linux;
using DiscLock.Linux.Processes;
using DiscLock.Linux.Records;
using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Linux;

/// <summary>A hostile neighbour or a broken environment must not block a drive, fake a holder or leave a lock.</summary>
public sealed class FaultTests : IDisposable
{
    private readonly Scratch scratch;
    private readonly string image;

    public FaultTests()
    {
        Need.Linux();
        scratch = new Scratch();
        image = scratch.Image();
    }

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void Records_forged_by_a_user_without_the_drive_count_for_nothing()
    {
        Need.OtherUser();
        using var rig = LoopRig.Create();
        string[] forgeries = Forgeries(rig.Path);
        using (StartSh($"exec {AsUser} probe \"$@\" pause", forgeries).Expect("ok", "ok", "ok", "ok", "ok"))
        {
            // The control: the same record counts when its maker could have locked the drive anyway.
            Assert.Equal("Forged", Status.HolderOf(rig.Path));
        }

        using Child forger = StartSh($"exec {AsStranger} probe \"$@\" pause", forgeries).Expect("ok", "ok", "ok", "ok", "ok");

        Assert.Equal("free", Status.StateOf(rig.Path));
        using Child holder = Hold("-n", "--name", "Real", rig.Path);
        Disclock("run", "-n", rig.Path, "--", "true").Is(75, "\"Real\"");
    }

    [Fact]
    public void Record_without_the_kernels_mark_does_not_hold_an_image()
    {
        using var forger = new Child("probe", [.. Forgeries(image), "pause"]).Expect("ok", "ok", "ok", "ok", "ok");

        Assert.Equal("free", Status.StateOf(image));
        using Child holder = Hold("-n", "--name", "Real", image);
        Assert.Equal("Real", Status.HolderOf(image));
    }

    [Fact]
    public void Holder_admitted_by_an_acl_is_seen_by_others()
    {
        Need.OtherUser();
        Need.Program("setfacl");
        Sh("chmod 600 \"$1\" && setfacl -m u:1:r \"$1\"", image).Is(0);
        using Child holder = StartSh($"exec {AsStranger} disclock hold --name Seat \"$1\"", image).Expect($"holding {image} as \"Seat\"");

        Assert.Equal("Seat", (string)Status.In(Sh($"{AsUser} disclock status --json \"$1\"", image))["owner"]["name"]);
        Sh($"{AsUser} disclock run \"$1\" -- true", image).Is(77, "Permission denied");
    }

    [Theory]
    [InlineData("ro")]
    [InlineData("size=4k,nr_inodes=1")]
    public void Locks_need_no_writable_folder(string options)
    {
        Need.Root();
        const string Bare = "exec 9<\"$1\"; for d in /run /var/tmp /dev/shm \"${1%/*}\"; do mount -t tmpfs -o \"$2\" none \"$d\"; done; export TMPDIR=/run HOME=/run; exec disclock hold --name Bare /dev/fd/9";
        using var holder = new Child("unshare", "-m", "sh", "-c", Bare, "sh", image, options).Expect("holding /dev/fd/9 as \"Bare\"");

        Disclock("run", "-n", image, "--", "true").Is(75, "\"Bare\"");
    }

    [Fact]
    public void Image_held_in_another_network_namespace_is_locked_though_nameless()
    {
        Need.Root();
        using Child holder = Hold("--name", "Outside", image);

        Sh("unshare -n disclock run -n \"$1\" -- true", image).Is(75, "is locked");
    }

    [Fact]
    public void Waiter_still_gets_the_lock_when_the_holders_queue_is_full()
    {
        using var drive = OpticalDrive.Open(image);
        using Child holder = Hold(image);
        var record = ((LinuxFileObject)((RuledHandle)drive.Handle).Drive).Drive.FindHolder();
        Assert.Contains(Enumerable.Range(0, 100_000), _ =>
        {
            using var connection = record.Connect(out bool full);
            return full;
        });
        using var waiter = new Child("disclock", "run", image, "--", "true").ExpectError("\"disclock hold\"");

        holder.Kill();

        waiter.Finish().Is(0);
    }

    [Fact]
    public void Reused_pid_is_not_blamed()
    {
        using var bystander = new Child("probe", "pause");
        ushort tag = ProcessInfo.Read(bystander.Pid).StartTag;
        int? PidOf(int startTag) => new PublishedRecord(new("disclock/none", 1, 0), new("Gone", bystander.Pid, (ushort)startTag, 0, 0, true)).ToOwner().Pid;

        Assert.Equal(bystander.Pid, PidOf(tag));
        Assert.Null(PidOf(tag - 1));
    }

    [Fact]
    public void Closed_output_is_an_error_that_leaves_nothing_locked()
    {
        // A just-in-time runtime takes a closed stdout's number for itself before our code runs.
        Need.Native();

        Sh("disclock hold \"$1\" >&-", image).Is(74, "cannot write to stdout");
        Sh("disclock status \"$1\" >/dev/full", image).Is(74, "No space left");
        Sh("disclock run -v \"$1\" -- sh -c 'test ! -e /proc/$$/fd/1' <&- >&- 2>&-", image).Is(0);
        Assert.Equal("free", Status.StateOf(image));
    }

    [Fact]
    public void Low_descriptor_limit_gives_success_or_a_clear_error()
    {
        Need.Native();
        using var rig = LoopRig.Create();
        HashSet<int> codes = [];
        for (int limit = 4; limit <= 24; limit++)
        {
            Outcome outcome = Run("prlimit", $"--nofile={limit}", "disclock", "run", "-n", rig.Path, "--", "true");
            Assert.True(outcome.Code == 0 || (outcome.Code == 74 && outcome.Err.Contains("ulimit")), $"limit {limit}: {outcome}");
            codes.Add(outcome.Code);
        }

        Assert.Equal([0, 74], codes.Order());
        using Child holder = Hold("-n", rig.Path);
        Assert.All(Enumerable.Range(4, 8), limit => Assert.NotEqual(0, Run("prlimit", $"--nofile={limit}", "disclock", "status", "--quiet", rig.Path).Code));
    }

    /// <summary>The gate, a well-formed record, a malformed one, the longest name that fits, and a watcher that never reads.</summary>
    private static string[] Forgeries(string path)
    {
        using var drive = OpticalDrive.Open(path);
        string key = $"disclock/{drive.Handle.Key}";
        var record = new LockRecord("Forged", 1, 0, 0, Protection.DiscLockUsers, Joinable: false);
        return [.. new[] { key, $"{key}/{record}", $"{key}/1\e[2J\n", $"{key}/{record}".PadRight(107, '/'), $"{key}/w0" }.SelectMany(name => new[] { "listen", name })];
    }
}
