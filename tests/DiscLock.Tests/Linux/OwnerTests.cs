using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Linux;

/// <summary>Which process owns a <c>disclock lock</c>.</summary>
public sealed class OwnerTests : IDisposable
{
    private readonly Scratch scratch = new();
    private readonly string image;

    public OwnerTests()
    {
        Need.Linux();
        image = scratch.Image();
    }

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData("timeout", "60")]
    [InlineData("/usr/bin/time", "-o /dev/null")]
    [InlineData("chronic", "")]
    public void Lock_behind_a_launcher_belongs_to_the_script(string launcher, string options)
    {
        Need.Program(launcher);
        using Child script = StartSh($"{launcher} {options} disclock lock \"$1\"; echo held; read -r _", image).Expect("held");

        Assert.Equal(script.Pid, (int)Status.Of(image)["owner"]["pid"]);
        Assert.Empty(script.Finish().Err);
    }

    [Fact]
    public void Launcher_that_we_do_not_know_gets_a_warning()
    {
        string[] launcher = Python.Command("subprocess.run(sys.argv[1:])", "disclock", "lock", image);

        Run(launcher[0], launcher[1..]).Is(0, "the lock ends with python", "--pid");
    }

    [Fact]
    public void Shell_that_ends_with_the_lock_gets_a_warning()
    {
        // As from system(3). The trap keeps a shell from replacing itself with its last command.
        Run("sh", ["-c", $"trap : EXIT; disclock lock {image}"]).Is(0, "the lock ends with sh", "--pid");
    }

    [Theory]
    [InlineData("")]
    [InlineData(", start_new_session=True")]
    [InlineData(", preexec_fn=os.setpgrp")]
    public void Subreaper_does_not_become_the_owner_of_an_orphans_lock(string placement)
    {
        const string Orphan = "(while kill -0 $$ 2>/dev/null; do :; done; exec disclock lock \"$1\") &";
        string[] reaper = Python.Command(
            $"""
            import ctypes
            ctypes.CDLL(None).prctl(36, 1, 0, 0, 0)
            signal.signal(signal.SIGQUIT, signal.SIG_DFL)
            subprocess.run(['sh', '-c', sys.argv[1], 'sh', sys.argv[2]]{placement})
            sys.exit(os.waitstatus_to_exitcode(os.wait()[1]))
            """,
            Orphan,
            image);

        Run(reaper[0], reaper[1..]).Is(64, "--pid");
    }

    [Theory]
    [InlineData("")]
    [InlineData(", start_new_session=True")]
    [InlineData(", preexec_fn=os.setpgrp")]
    public void Program_owns_the_lock_wherever_it_puts_its_child(string placement)
    {
        string[] program = Python.Command($"print(subprocess.run(['disclock', 'lock', sys.argv[1]]{placement}).returncode); sys.stdin.read()", image);
        using Child owner = new Child(program[0], program[1..]).Expect("0");

        Assert.Equal(owner.Pid, (int)Status.Of(image)["owner"]["pid"]);
        Assert.Empty(owner.Finish().Err);
    }
}
