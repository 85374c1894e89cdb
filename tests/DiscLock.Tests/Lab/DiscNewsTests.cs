namespace DiscLock.Tests.Lab;

/// <summary>The kernel hears of a disc that went in under a lock. An unreadable one is the hard case: the drive tells of it only by an event.</summary>
public sealed class DiscNewsTests : IDisposable
{
    private readonly UsbDrive drive = UsbDrive.Plug();

    public DiscNewsTests() => drive.Load("data");

    private string Sequence => File.ReadAllText($"/sys/block/{drive.Name}/diskseq");

    public void Dispose() => drive.Dispose();

    [Theory]
    [InlineData("incompatible")]
    [InlineData("no-toc")]
    public void Disc_that_goes_in_while_the_job_has_the_drive_open_is_announced(string how) =>
        AssertAnnounced(_ => drive.Insert("unreadable", $"how={how}"));

    [Fact]
    public void Disc_that_goes_in_after_the_job_has_left_the_tray_open_is_announced() => AssertAnnounced(run =>
    {
        drive.Do("open");
        run.Send("");
        drive.Await("noticed");
        drive.Insert("unreadable");
    });

    [Fact]
    public void Disc_that_goes_in_while_old_presses_are_fetched_is_announced() => AssertAnnounced(run =>
    {
        drive.Set("stall=4a");
        run.Send("");
        drive.Await("stalled");
        drive.Insert("unreadable");
        drive.Set("stall=none");
    });

    /// <param name="changeDisc">Gets a run whose job has the drive open, and closes it at the first line of input.</param>
    private void AssertAnnounced(Action<Child> changeDisc)
    {
        const string Job = "exec 3<\"$DISCLOCK_DRIVE\"; echo ready; read -r _; exec 3<&-; read -r _; true";
        using Child run = new Child("disclock", "run", drive.Path, "--", "sh", "-c", Job).Expect("ready");
        string before = Sequence;

        changeDisc(run);
        run.Finish().Is(0);

        Eventually.True(() => Sequence != before);
    }
}
