using DiscLock.Cli.Each;

namespace DiscLock.Tests.EachDisc;

/// <summary>What <c>each</c> decides, case by case.</summary>
public sealed class PolicyTests
{
    private static readonly Disc Music = new(DiscKind.Audio, DiscMedium.Cd) { Fingerprint = "music" }, Photos = new(DiscKind.Data, DiscMedium.Dvd) { Fingerprint = "photos" };
    private static readonly Disc Blank = new(DiscKind.Blank, DiscMedium.Dvd), Unreadable = new(DiscKind.Unreadable);

    private Policy policy = new([DiscKind.Audio, DiscKind.Data, DiscKind.Blank], Ejects: true);
    private DiscMemory memory;
    private long job;

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Disc_that_stays_in_is_left_alone(bool succeeded)
    {
        policy = policy with { Ejects = false };
        foreach (Disc disc in new[] { Music, Blank })
        {
            Assert.Equal(Verdict.Serve, Found(disc));
            Assert.Equal(Verdict.Leave, Ended(succeeded, disc));
            Assert.False(memory.NeedsLook);
            Assert.Equal(Verdict.Leave, Found(disc, DiscChange.None));
        }
    }

    [Fact]
    public void Disc_that_comes_back_is_passed_over_until_another_has_been_in()
    {
        Found(Music);
        Ended(succeeded: true, Music);

        Assert.Equal([Verdict.PassOver, Verdict.PassOver, Verdict.PassOver, Verdict.Serve], [Found(Music), Found(Music), Found(Unreadable), Found(Music)]);
    }

    [Fact]
    public void Failed_disc_gets_three_tries_in_all()
    {
        for (int tries = 1; tries <= 3; tries++)
        {
            Assert.Equal(Verdict.Serve, Found(Music));
            Assert.Equal(Verdict.Eject, Ended(succeeded: false, Music));
        }

        Assert.Equal(Verdict.PassOver, Found(Music));
    }

    [Fact]
    public void Every_blank_is_new()
    {
        Found(Blank);

        Assert.Equal(Verdict.Leave, Ended(succeeded: true, Blank, DiscChange.Announced));
        Assert.Equal(Verdict.Serve, Found(Blank, DiscChange.None));
    }

    [Theory]
    [InlineData(DiscChange.None, true)]
    [InlineData(DiscChange.Announced, true)]
    [InlineData(DiscChange.Announced, false)]
    public void Burn_is_the_disc_of_its_job(DiscChange reload, bool succeeded)
    {
        Found(Blank);

        Assert.Equal(Verdict.Eject, Ended(succeeded, Photos, reload));
        Assert.Equal(Verdict.PassOver, Found(Photos));
    }

    [Fact]
    public void Another_medium_is_no_burn()
    {
        Found(Blank);

        Assert.Equal(Verdict.Leave, Ended(succeeded: true, Music, DiscChange.Announced));
        Assert.Equal(Verdict.Serve, Found(Music, DiscChange.None));
    }

    [Fact]
    public void Disc_after_an_empty_drive_is_no_burn()
    {
        Found(Blank);

        Assert.Equal(Verdict.Serve, Found(Photos, DiscChange.Emptied));
    }

    [Fact]
    public void Disc_that_its_job_erased_is_not_served_as_a_blank()
    {
        Found(Photos);

        Assert.Equal(Verdict.Eject, Ended(succeeded: true, Blank));
        Assert.Equal(Verdict.Leave, Found(Blank, DiscChange.None));
    }

    [Fact]
    public void One_bad_reading_does_not_make_a_disc_new()
    {
        Found(Music);
        Ended(succeeded: true, Unreadable);

        Assert.Equal(Verdict.PassOver, Found(Music));
    }

    [Fact]
    public void Disc_that_came_back_during_its_job_is_retried_when_that_fails()
    {
        Found(Music);
        Assert.Equal(Verdict.PassOver, Found(Music));

        memory = policy.Ended(memory, memory.Job, succeeded: false, sight: null).Memory;

        Assert.True(memory.NeedsLook);
        Assert.Equal(Verdict.Serve, Found(Music, DiscChange.None));
    }

    [Fact]
    public void Report_survives_the_channel()
    {
        Report[] reports =
        [
            new(Step.Failed, Code: 76, Text: "/tmp/caf\udce9 is mounted"),
            new(Step.Ended, new Sight(null, DiscChange.Emptied), Code: -1073741510),
            new(Step.Found, new Sight(Photos with { Label = "光盘\n" }, DiscChange.None)),
        ];

        Assert.All(reports, report => Assert.Equal(report, Report.From(report.ToBytes())));
    }

    [Fact]
    public void Returning_drive_is_known_by_its_port_before_its_model()
    {
        DriveIdentity left = new("Acme", "usb1"), right = new("Acme", "usb2"), moved = new("Acme", "usb3");

        Assert.Equal(1, Roster.IndexOf([left, right], right, []));
        Assert.Equal(1, Roster.IndexOf([null, left], moved, []));
        Assert.Equal(-1, Roster.IndexOf([left], right, bystanders: [right]));
        Assert.Equal(-1, Roster.IndexOf([left], new("Other", "usb1"), []));
        Assert.Equal(-1, Roster.IndexOf([null], null, []));
    }

    private Verdict Found(Disc disc, DiscChange change = DiscChange.Announced) => Keep(policy.Found(memory, disc, change, ++job));

    private Verdict Ended(bool succeeded, Disc disc, DiscChange change = DiscChange.None) => Keep(policy.Ended(memory, memory.Job, succeeded, new Sight(disc, change)));

    private Verdict Keep(Decision decision)
    {
        memory = decision.Memory;
        return decision.Verdict;
    }
}
