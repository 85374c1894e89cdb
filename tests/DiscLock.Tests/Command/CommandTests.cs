using System.Text.Json;
using System.Text.Json.Nodes;
using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Command;

/// <summary>The command on images, the same on every system.</summary>
public sealed class CommandTests : IDisposable
{
    private static readonly string ProbePath = Resolve("probe");

    private readonly Scratch scratch = new();
    private readonly string image;

    public CommandTests() => image = scratch.Image();

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void Command_gets_its_arguments_unchanged()
    {
        string[] arguments = ["", "@file", "--name", "-n", "--", "--help", "a b", "\"q\"", "back\\", "b\\\"s", "$HOME", "%PATH%", "*", "光盘", "[suggest]", "new\nline"];

        Outcome outcome = Disclock(["run", image, "--", ProbePath, "args", .. arguments]).Is(0);

        Assert.Equal(arguments, JsonSerializer.Deserialize<string[]>(outcome.Out));
        Assert.Empty(outcome.Err);
    }

    [Fact]
    public void Command_gets_stdin_and_the_drive_and_gives_its_exit_code()
    {
        using var run = new Child("disclock", "run", image, "--", ProbePath, "env", "DISCLOCK_DRIVE", "pause", "exit", "42");

        run.Expect(image).Send("typed").Expect("typed").Finish().Is(42);
    }

    [Fact]
    public void Status_names_the_holder_and_the_command()
    {
        using var run = new Child("disclock", "run", "--name", "My Burner", image, "--", ProbePath, "pid", "file", image, "ReadWrite", "pause");
        string command = run.ReadLine();
        run.Expect("opened");

        JsonNode drive = Status.Of(image);

        Assert.Equal((image, "locked"), ((string)drive["path"], (string)drive["state"]));
        Assert.Equal(("My Burner", run.Pid, Environment.UserName), ((string)drive["owner"]["name"], (int)drive["owner"]["pid"], (string)drive["owner"]["user"]));
        Assert.Matches(@"^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ$", (string)drive["owner"]["since"]);
        Assert.Contains(command, drive["openers"].Strings("pid"));
        Assert.Empty(drive["mounts"].AsArray());
        Assert.Contains($"\"My Burner\" (probe, pid {command}", Disclock("status", image).Is(0).Out);
        Assert.Equal(new Outcome(75, "", ""), Disclock("status", "--quiet", image));
        run.Finish().Is(0);
        Assert.Equal(new Outcome(0, "", ""), Disclock("status", "--quiet", image));
        Assert.Contains("\"owner\":null", Disclock("status", "--json", image).Out);
    }

    [Fact]
    public void Default_name_is_the_commands_file_name()
    {
        Outcome inside = Disclock("run", image, "--", Resolve("disclock"), "status", "--json", image);

        Assert.Equal(Path.GetFileName(Resolve("disclock")), (string)Status.In(inside)["owner"]["name"]);
    }

    [Fact]
    public void Busy_drive_is_refused_or_waited_for_as_asked()
    {
        using Child holder = Hold("--name", "Nightly backup", image);

        Assert.All(["-n", "--no-wait", "--nonblock"], flag => Disclock("run", flag, image, "--", ProbePath, "exit", "1").Is(75, "\"Nightly backup\"", $"pid {holder.Pid}", "--no-wait"));
        Disclock("run", "-w", "0.2", "-E", "9", image, "--", ProbePath).Is(9, "gave up after 0.2 s");
        Disclock("hold", "-w", "0", image).Is(75);
        using var waiter = new Child("disclock", "run", image, "--", ProbePath, "exit", "3");
        Assert.Matches("is locked by \"Nightly backup\".*; waiting$", waiter.ReadError());
        holder.Kill();
        Assert.Equal(new Outcome(3, "", ""), waiter.Finish());
    }

    [Fact]
    public void Killed_wrapper_leaves_the_drive_held_until_the_command_ends()
    {
        using var run = new Child("disclock", "run", "--name", "Survivor", image, "--", ProbePath, "env", "NOTHING", "pause").Expect("unset");

        run.Kill();

        Disclock("run", "-n", image, "--", ProbePath).Is(75, "\"Survivor\"");
        run.Finish();
        Disclock("run", "-w", "60", image, "--", ProbePath).Is(0);
    }

    [Fact]
    public void Nested_run_and_library_join_the_enclosing_lock()
    {
        Disclock("run", image, "--", Resolve("disclock"), "run", "-n", "-v", image, "--", ProbePath, "lock", image, "Inner", "sectors").Prints("locked", "34").Is(0, "joined");
    }

    [Fact]
    public void Those_who_join_a_lock_exclude_each_other()
    {
        Outcome outcome = Disclock("run", image, "--", ProbePath, "lock", image, "One", "lock", image, "Two", "unlock", "lock", image, "Three");

        Assert.Matches("^locked\nBusy: .*\"One\".*\nunlocked\nlocked$", outcome.Out);
    }

    [Fact]
    public void Several_drives_are_taken_all_or_none_and_one_named_twice_is_one()
    {
        string second = scratch.Image("second.iso");
        using (Hold(second))
        {
            Disclock("run", "-n", image, second, "--", ProbePath).Is(75, second);
            using var waiter = new Child("disclock", "run", image, second, "--", ProbePath).ExpectError("waiting");
            Assert.Null(Status.HolderOf(image));
        }

        Disclock("run", second, image, $" dev={second} ", "--", ProbePath, "env", "DISCLOCK_DRIVES").Prints(second, image);
    }

    [Fact]
    public void Opposite_orders_do_not_deadlock()
    {
        string second = scratch.Image("second.iso");
        Parallel.For(0, 6, i => Disclock("run", i % 2 == 0 ? image : second, i % 2 == 0 ? second : image, "--", ProbePath, "sleep", "20").Prints("slept"));
    }

    [Fact]
    public void Any_takes_the_first_drive_that_is_or_becomes_free()
    {
        string second = scratch.Image("second.iso");
        string[] any = ["run", "--any", image, second, "--", ProbePath, "env", "DISCLOCK_DRIVE"];
        Disclock(any).Prints(image);
        using Child first = Hold("--name", "One", image);
        Disclock(any).Prints(second);
        using Child other = Hold("--name", "Two", second);
        using var waiter = new Child("disclock", any);
        Assert.Matches("\"One\".*\"Two\".*waiting", waiter.ReadError());

        other.Kill();

        waiter.Finish().Prints(second);
    }

    [Fact]
    public void Idle_counts_a_mere_opener_as_busy()
    {
        using var reader = new Child("probe", "file", image, "ReadWrite", "pause").Expect("opened");
        Assert.Equal("open", Status.StateOf(image));
        Disclock("run", "-n", image, "--", ProbePath).Is(0);
        using var waiter = new Child("disclock", "run", "--idle", image, "--", ProbePath).ExpectError($"is open in probe (pid {reader.Pid})");

        reader.Finish();

        waiter.Finish().Is(0);
    }

    [Fact]
    public void Watch_prints_a_lock_and_its_holders_death_as_they_happen()
    {
        using var json = new Child("disclock", "watch", "--json", image).ExpectError("watching");
        using var text = new Child("disclock", "watch", image).ExpectError("watching");
        using Child holder = Hold("--name", "Doomed", image);

        JsonNode locked = JsonNode.Parse(json.ReadLine());
        Assert.Equal((image, "locked", "Doomed", holder.Pid), ((string)locked["path"], (string)locked["event"], (string)locked["owner"]["name"], (int)locked["owner"]["pid"]));
        Assert.Contains($"Z {image} locked by \"Doomed\"", text.ReadLine());
        holder.Kill();
        Assert.Equal(["time", "path", "event"], JsonNode.Parse(json.ReadLine()).AsObject().Select(field => field.Key));
        Assert.EndsWith(" unlocked", text.ReadLine());
    }

    [Fact]
    public void Read_only_image_is_locked_and_left_as_it_was()
    {
        File.SetAttributes(image, FileAttributes.ReadOnly);
        DateTime written = File.GetLastWriteTimeUtc(image);

        Disclock("run", image, "--", ProbePath, "file", image, "Read").Prints("opened");

        Assert.Equal(written, File.GetLastWriteTimeUtc(image));
        Assert.Equal(File.ReadAllBytes(Scratch.SampleIso), File.ReadAllBytes(image));
        File.SetAttributes(image, FileAttributes.Normal);
    }

    [Theory]
    [InlineData(64, "--help")]
    [InlineData(64, "frobnicate", "frobnicate")]
    [InlineData(64, "no command", "run", "IMAGE", "true")]
    [InlineData(64, "no command", "run", "IMAGE", "--")]
    [InlineData(64, "argument missing", "run", "--", "PROBE")]
    [InlineData(64, "unknown option --bogus", "run", "--bogus", "IMAGE", "--", "PROBE")]
    [InlineData(64, "it contains '/'", "run", "--name", "a/b", "IMAGE", "--", "PROBE")]
    [InlineData(64, "it contains U+001B", "hold", "--name", "\e[2J", "IMAGE")]
    [InlineData(64, "it is empty", "run", "--name", "", "IMAGE", "--", "PROBE")]
    [InlineData(64, "it has 64 characters", "hold", "--name", "0123456789012345678901234567890123456789012345678901234567890123", "IMAGE")]
    [InlineData(64, "not negative", "run", "-w", "-1", "IMAGE", "--", "PROBE")]
    [InlineData(64, "bad --timeout 'NaN'", "run", "-w", "NaN", "IMAGE", "--", "PROBE")]
    [InlineData(64, "bad --timeout '1,5'", "run", "-w", "1,5", "IMAGE", "--", "PROBE")]
    [InlineData(64, "0 to 255", "run", "-E", "256", "IMAGE", "--", "PROBE")]
    [InlineData(64, "exclude each other", "hold", "--unmount", "--ignore-mount", "IMAGE")]
    [InlineData(66, "absent.iso", "run", "ABSENT", "--", "PROBE")]
    [InlineData(66, "absent.iso", "status", "ABSENT")]
    [InlineData(66, "absent.iso", "watch", "ABSENT")]
    [InlineData(66, "directory", "hold", "FOLDER")]
    [InlineData(66, "is empty", "hold", "")]
    [InlineData(66, "MakeMKV", "hold", "disc:0")]
    [InlineData(66, "\\x1b[2J", "status", "\e[2J")]
    [InlineData(69, "enforce", "hold", "--enforce", "IMAGE")]
    [InlineData(69, "rescan", "hold", "--rescan", "IMAGE")]
    [InlineData(126, "cannot run", "run", "IMAGE", "--", "IMAGE")]
    [InlineData(127, "no-such-program", "run", "IMAGE", "--", "no-such-program")]
    public void Bad_input_gets_its_exit_code_and_cause_and_creates_nothing(int code, string cause, params string[] arguments)
    {
        Outcome outcome = Disclock([.. arguments.Select(word => word switch
        {
            "IMAGE" => image,
            "ABSENT" => scratch["absent.iso"],
            "FOLDER" => scratch.Folder,
            "PROBE" => ProbePath,
            _ => word,
        })]);

        Assert.Empty(outcome.Is(code, cause).Out);
        Assert.Equal([image], Directory.GetFileSystemEntries(scratch.Folder));
    }
}
