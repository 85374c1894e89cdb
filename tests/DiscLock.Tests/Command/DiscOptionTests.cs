using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Command;

/// <summary><c>--disc</c> and the disc's variables, on an image, the same on every system.</summary>
public sealed class DiscOptionTests : IDisposable
{
    private static readonly string[] PrintDisc = ["--", Resolve("probe"), "env", "DISCLOCK_DISC", "env", "DISCLOCK_MEDIUM", "env", "DISCLOCK_LABEL"];

    private readonly Scratch scratch = new();
    private readonly string image;

    public DiscOptionTests() => image = scratch.Image();

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData("run", "video")]
    [InlineData("hold", "audio,")]
    [InlineData("lock", "1")]
    public void Unknown_kind_is_a_usage_error_that_lists_the_known_ones(string verb, string kinds) =>
        Disclock([verb, "--disc", kinds, image, .. verb == "run" ? PrintDisc : []]).Is(64, "bad --disc", "audio, data, blank or unreadable");

    [Theory]
    [InlineData("run")]
    [InlineData("hold")]
    [InlineData("lock")]
    public void Image_is_a_data_disc(string verb) =>
        Disclock([verb, "-n", "--disc", "audio,blank", image, .. verb == "run" ? PrintDisc : []]).Is(75, "has a data disc, not an audio CD or a blank disc");

    [Theory]
    [InlineData("--with-disc")]
    [InlineData("--disc=audio,data")]
    public void Job_is_told_of_the_disc_only_if_one_was_asked_for(string option)
    {
        string[] told = Disclock(["run", option, image, .. PrintDisc]).Is(0).Out.Split('\n');

        Assert.Equal(("data", "DISCLOCK_SAMPLE"), (told[0], told[2]));
        Disclock(["run", image, .. PrintDisc]).Prints("unset", "unset", "unset");
    }

    [Fact]
    public void Nested_job_hears_of_the_outer_disc_only_on_the_same_drive()
    {
        string[] nested = ["run", "--with-disc", image, "--", Resolve("disclock"), "run"], print = [.. PrintDisc, "env", "DISCLOCK_DRIVE"];
        string other = scratch["other.iso"];
        File.Copy(image, other);

        Assert.Contains("DISCLOCK_SAMPLE", Disclock([.. nested, image, .. print]).Is(0).Out);
        Assert.All(Disclock([.. nested, other, .. print]).Is(0).Out.Split('\n')[..^1], told => Assert.Contains(told, (string[])["", "unset"]));
    }

    [Fact]
    public void Waiter_for_another_kind_is_listed_and_passed()
    {
        using Child picky = new Child("disclock", ["run", "--name", "Picky", "--disc", "audio", image, .. PrintDisc]).ExpectError("not an audio CD; waiting");

        Assert.Empty(Disclock(["run", "--disc", "data", image, .. PrintDisc]).Is(0).Err);

        Assert.Equal(["Picky"], Status.Of(image)["waiters"].Strings("name"));
    }
}
