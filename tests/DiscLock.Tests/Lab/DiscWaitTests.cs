using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Lab;

/// <summary><c>--with-disc</c>, and what <c>status</c> says of the disc.</summary>
[Trait("depends", "kernel")]
public sealed class DiscWaitTests : IDisposable
{
    private readonly OpticalRig loaded = OpticalRig.At(OpticalRig.Pressed), empty = OpticalRig.At(OpticalRig.Empty);

    public void Dispose()
    {
        loaded.Dispose();
        empty.Dispose();
    }

    [Fact]
    public void Status_tells_a_loaded_drive_from_an_empty_one_without_asking_either()
    {
        Assert.Empty(loaded.CommandsDuring(() => Assert.True((bool)Status.Of(loaded.Path)["hasDisc"])));
        Assert.Empty(empty.CommandsDuring(() => Assert.False((bool)Status.Of(empty.Path)["hasDisc"])));

        string[] rows = Disclock("status").Is(0).Out.Split('\n');

        Assert.StartsWith($"{loaded.Path} ", Assert.Single(rows, row => row.Contains("LAB DISC", StringComparison.Ordinal)));
    }

    [Fact]
    public void Status_follows_a_disc_in_and_out()
    {
        empty.Load("next");
        Assert.True((bool)Status.Of(empty.Path)["hasDisc"]);

        empty.Load("");

        Assert.False((bool)Status.Of(empty.Path)["hasDisc"]);
    }

    [Fact]
    public void Status_does_not_claim_a_disc_that_the_job_has_ejected()
    {
        loaded.NeedsReset = true;
        using Child job = new Child("disclock", "run", loaded.Path, "--", "sh", "-c", "eject \"$0\"; probe open \"$0\" ro close pause", loaded.Path).Expect("ok", "ok");

        Assert.NotEqual(true, (bool?)Status.Of(loaded.Path)["hasDisc"]);
    }

    [Theory]
    [InlineData("")]
    [InlineData(AsUser)]
    public void Empty_drive_is_busy_and_any_takes_the_loaded_one(string who)
    {
        Sh($"{who} disclock run -n --with-disc \"$1\" -- true", empty.Path).Is(75, "no disc");
        Sh($"{who} disclock run --any \"$1\" \"$2\" -- printenv DISCLOCK_DRIVE", empty.Path, loaded.Path).Prints(empty.Path);

        Sh($"{who} disclock run --any --with-disc \"$1\" \"$2\" -- printenv DISCLOCK_DRIVE", empty.Path, loaded.Path).Prints(loaded.Path);
    }

    [Fact]
    public void Blank_disc_counts_as_a_disc()
    {
        using var burner = OpticalRig.Burner();

        Disclock("run", "-n", "--with-disc", burner.Path, "--", "true").Is(0);
    }

    [Theory]
    [InlineData("", 100)]
    [InlineData(AsUser, 100)]
    [InlineData("", 0)]
    public void Wait_holds_nothing_moves_no_tray_and_ends_with_a_readable_disc(string who, int polling)
    {
        empty.PollEvery(polling);
        empty.Operate("press");

        ScsiCommand[] commands = empty.CommandsDuring(() =>
        {
            using Child waiter = StartSh($"exec {who} disclock run --with-disc \"$1\" -- cmp \"$1\" \"$2\"", empty.Path, OpticalRig.Disc("next")).ExpectError("no disc");
            Assert.NotEqual("locked", Status.StateOf(empty.Path));
            Disclock("run", "-w", "30", empty.Path, "--", "probe", "open", empty.Path, "rw,excl").Prints("ok");
            Assert.True(empty.IsTrayOpen);

            empty.Operate("insert", "next");

            waiter.Finish().Is(0);
        });

        Assert.DoesNotContain(commands, command => command.Operation == ScsiCommand.StartStopUnit);
    }

    [Fact]
    public void Any_waits_for_a_held_drive_or_a_disc_whichever_comes_first()
    {
        empty.PollEvery(100);
        using Child holder = Hold(loaded.Path);
        Child Waiter() => new Child("disclock", "run", "--any", "--with-disc", loaded.Path, empty.Path, "--", "probe", "env", "DISCLOCK_DRIVE", "pause").ExpectError("waiting");
        using Child first = Waiter(), second = Waiter();

        empty.Operate("reset", "next");
        first.Expect(empty.Path);
        holder.Kill();

        second.Expect(loaded.Path);
    }
}
