using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Linux;

/// <summary>The command gets in where everyone else is kept out.</summary>
public abstract class HandOverTests(BlockRig rig) : IDisposable
{
    protected BlockRig Rig => rig;

    protected string Drive => rig.Path;

    public void Dispose()
    {
        rig.Dispose();
        GC.SuppressFinalize(this);
    }

    [Theory]
    [InlineData("")]
    [InlineData(AsUser)]
    public void Command_opens_exclusively_and_flocks_while_the_claim_never_lapses(string who)
    {
        Need.OtherUser();
        using Child run = StartSh($"exec {who} disclock run \"$1\" -- probe open \"$1\" rw,excl flock exclusive lockf flock none close pause", Drive);

        run.Expect("ok", "ok", "ok", "ok", "ok");

        Probe("open", Drive, "ro,excl", "open", Drive, "ro", "flock", "shared").Prints("EBUSY", "ok", "EAGAIN");
        Assert.Empty(run.Finish().Is(0).Err);
        Probe("open", Drive, "ro,excl").Prints("ok");
    }

    [Fact]
    public void Any_path_and_any_open_call_reaches_the_drive()
    {
        string name = Path.GetFileName(Drive), root = rig.Scratch.Subfolder("root"), link = rig.Scratch["link"];
        Sh("ln -s \"$1\" \"$2\"; mkdir \"$3/sub\"; cp -a \"$1\" \"$3/node\"; ln -s /node \"$3/sub/absolute\"", Drive, link, root).Is(0);
        string[][] ways =
        [
            ["open", link, "ro,excl"],
            ["open", $"{root}/node", "ro,excl"],
            ["openat2", Drive, "ro,excl"],
            ["chdir", "/dev", "open", $"../dev/{name}", "ro,excl"],
            ["open", "/dev", "path", "openat", name, "ro,excl"],
            ["open", Drive, "path", "reopen", "/proc/self/fd", "ro,excl", "reopen", "/dev/fd", "ro,excl"],
        ];
        Assert.All(ways, steps => Assert.Matches("^(ok\n?)+$", Disclock(["run", Drive, "--", "probe", .. steps]).Is(0).Out));

        // The first steps load what a .NET program cannot find any more after chroot.
        Disclock("run", Drive, "--", "probe", "open", "/", "path", "chdir", $"{root}/sub", "chroot", root, "open", "/node", "ro,excl", "open", "absolute", "ro,excl", "open", Drive, "ro,excl")
            .Prints("ok", "ok", "ok", "ok", "ok", "ENOENT");
        Disclock("run", Drive, "--", "unshare", "-m", "sh", "-c", "mount -t tmpfs x \"$2\"; cp -a \"$1\" \"$2/inner\"; cd \"$2\"; probe open inner ro,excl", "sh", Drive, root).Prints("ok");
    }

    [Fact]
    public void Other_opens_and_flocks_are_untouched()
    {
        string file = rig.Scratch.Image();

        Disclock("run", Drive, "--", "probe", "open", file, "ro,excl", "target", "flock", "exclusive", "open", file, "ro", "flock", "exclusive", "open", file, "rw,create,excl", "open", $"{file}.none", "ro,excl")
            .Prints("ok", file, "ok", "ok", "EAGAIN", "EEXIST", "ENOENT");
    }

    [Fact]
    public void Child_never_gets_a_device_that_its_credentials_could_not_open()
    {
        Need.OtherUser();
        string closed = rig.Scratch.Subfolder("closed");
        Sh("chmod 700 \"$2\"; cp -a \"$1\" \"$2/node\"; chmod 666 \"$2/node\"", Drive, closed).Is(0);
        const string Attempt = "probe open \"$1\" rw,excl open \"$2/node\" ro,excl";

        Sh($"disclock run \"$1\" -- {AsStranger} {Attempt}", Drive, closed).Prints("EACCES", "EACCES");
        Sh($"disclock run \"$1\" -- {AsStranger} unshare -r {Attempt}", Drive, closed).Prints("EACCES", "EACCES");
        Sh($"disclock run \"$1\" -- {AsUser} {Attempt}", Drive, closed).Prints("ok", "EACCES");
        Sh($"disclock run \"$1\" -- {Attempt}", Drive, closed).Prints("ok", "ok");
    }

    [Fact]
    public void Hand_over_outlives_a_killed_wrapper()
    {
        using var run = new Child("disclock", "run", Drive, "--", "probe", "close-inherited", "pause", "open", Drive, "ro,excl", "flock", "exclusive", "pause").Expect("ok");

        run.Kill();

        run.Send("go").Expect("go", "ok", "ok");
        Probe("open", Drive, "ro,excl").Prints("EBUSY");
        run.Finish();
        Disclock("run", "-w", "60", Drive, "--", "true").Is(0);
    }

    [Fact]
    public void Call_that_a_killed_wrapper_was_serving_is_still_answered()
    {
        // Only some kills land inside such a call.
        for (int round = 0; round < 6; round++)
        {
            using var run = new Child("disclock", "run", Drive, "--", "probe", "hammer", Drive).Expect("hammering");

            run.Kill();

            Assert.Equal("ok", run.Finish().Out);
        }
    }

    [Fact]
    public void Background_process_is_still_let_in_after_run_has_ended()
    {
        using Child run = StartSh("exec disclock run \"$1\" -- sh -c 'exec 3<&0; probe pause open \"$1\" ro,excl <&3 &' sh \"$1\"", Drive).ExpectError("stays locked");
        Assert.Equal(0, run.WaitForExit());

        run.Send("go").Finish().Prints("go", "ok");

        Disclock("run", "-w", "60", Drive, "--", "true").Is(0);
    }

    [Fact]
    public void Daemon_that_let_go_of_the_lock_neither_keeps_the_drive_nor_gets_into_the_next_lock()
    {
        const string Job = "exec 3<&0; mkfifo \"$2\"; setsid probe close-inherited open \"$2\" rw pause open \"$1\" ro,excl <&3 & : <\"$2\"";
        using var run = new Child("disclock", "run", Drive, "--", "sh", "-c", Job, "sh", Drive, rig.Scratch["ready"]);
        Assert.Equal(0, run.WaitForExit());

        using Child next = Hold("-n", Drive);

        Assert.Empty(run.Send("go").Finish().Prints("ok", "ok", "go", "EBUSY").Err);
    }

    [Fact]
    public void Nested_run_and_library_join_and_still_get_the_drive()
    {
        Outcome outcome = Disclock("run", Drive, "--", "disclock", "run", "-n", Drive, "--", "probe", "lock", Drive, "Inner", "open", Drive, "rw,excl");

        Assert.Empty(outcome.Prints("locked", "ok").Err);
    }

    [Fact]
    public void Setuid_command_of_an_ordinary_user_falls_back_to_advisory_with_the_reason()
    {
        Need.OtherUser();
        Sh("cp \"$(command -v id)\" \"$1\" && chmod 4755 \"$1\"", rig.Scratch["id"]).Is(0);

        Sh($"{AsUser} disclock run \"$1\" -- \"$2\" -u", Drive, rig.Scratch["id"]).Prints("0").Is(0, "warning: falling back to --advisory", "setuid");
        Assert.Empty(Sh($"{AsUser} disclock run --advisory \"$1\" -- env \"$2\" -u", Drive, rig.Scratch["id"]).Prints("0").Err);
    }

    [Fact]
    public void Second_listener_falls_back_to_advisory_with_the_reason()
    {
        using BlockRig second = SecondDrive();

        Disclock("run", Drive, "--", "disclock", "run", second.Path, "--", "probe", "open", second.Path, "ro,excl", "open", Drive, "ro,excl")
            .Prints("ok", "ok").Is(0, "warning: falling back to --advisory", "seccomp listener");
    }

    [Fact]
    public void Missing_seccomp_falls_back_to_advisory_with_the_reason() =>
        Probe("no-seccomp", "spawn", Resolve("disclock"), "run", Drive, "--", "probe", "open", Drive, "ro,excl")
            .Prints("ok", "ok", "exit 0").Is(0, "warning: falling back to --advisory", "seccomp is not available");

    protected abstract BlockRig SecondDrive();
}

public sealed class LoopHandOver() : HandOverTests(LoopRig.Create())
{
    protected override BlockRig SecondDrive() => LoopRig.Create();
}
