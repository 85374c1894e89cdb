using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Linux;

/// <summary>A second read comes from the disc. The test changes the loop device's file behind it, which a cached read would miss.</summary>
public sealed class LastCloseTests : IDisposable
{
    // Writes a number to the disc and reads it back, many times.
    private const string Rereads = """
        for i in $(seq 40); do printf %04d $i 1<>"$2"; head -c 4 "$1"; echo; done
        """;

    private readonly LoopRig rig = LoopRig.Create();

    private string Drive => rig.Path;

    private string Backing => rig.Scratch["backing"];

    public void Dispose() => rig.Dispose();

    [Fact]
    public void Every_new_process_of_a_job_reads_the_disc()
    {
        string[] fresh = [.. Enumerable.Range(1, 40).Select(i => $"{i:0000}")];

        Disclock("run", Drive, "--", "sh", "-c", Rereads, "sh", Drive, Backing).Prints(fresh);

        // The control: a descriptor that is merely kept open makes the reads stale.
        Assert.Single(Sh($"exec 3<\"$1\"; {Rereads}", Drive, Backing).Is(0).Out.Split('\n').Distinct());
    }

    [Theory]
    [InlineData("exec disclock hold \"$1\"")]
    [InlineData("exec disclock run --advisory \"$1\" -- probe env NOTHING pause")]
    [InlineData("exec probe lock \"$1\" Library pause")]
    [InlineData("disclock lock \"$1\"; echo locked; read -r _")]
    public void Other_locks_drop_the_cache_after_a_close(string locking)
    {
        using Child holder = StartSh(locking, Drive);
        holder.ReadLine();

        foreach (string text in new[] { "old!", "new!", "more" })
        {
            Sh("printf \"$1\" 1<>\"$2\"", text, Backing).Is(0);
            Eventually.True(() => Run("head", "-c", "4", Drive).Out == text);
        }
    }

    [Fact]
    public void Write_of_a_job_reaches_the_disc_at_its_close() =>
        Disclock("run", Drive, "--", "sh", "-c", "printf data 1<>\"$1\"; head -c 4 \"$2\"", "sh", Drive, Backing).Prints("data");
}
