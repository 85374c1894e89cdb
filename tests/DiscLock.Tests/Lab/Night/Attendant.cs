using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Lab.Night;

/// <summary>What can happen to a disc.</summary>
public enum Story
{
    Succeeds,
    Fails,
    SlidesBack,
    SlidesBackAndFailsThrice,
    SlidesBackAndSucceedsAtLast,
    EjectFails,
    EjectIsIgnored,
    JobEjects,
    NextDiscComesDuringJob,
    JobUnlocks,
    NextDiscComesAfterUnlock,
    IsBurned,
    TwoBlanks,
    IsUnreadable,
    IsMounted,
    DriveStalls,
    DriveDropsOffAfterJob,
    DriveDropsOffInJob,
}

/// <summary>Feeds one drive, and checks all that <c>each</c> says and does about it, in order.</summary>
public sealed class Attendant(UsbDrive drive, Station station, Action awaitOtherDrives)
{
    // A drive that comes back may take the number that another has just had.
    private static readonly Lock Bus = new();

    private readonly string link = drive.Link;
    private Random chance;
    private int ejects;

    public int Discs { get; private set; }

    public int Jobs { get; private set; }

    public override string ToString() => $"drive {drive.Number}, disc {Discs}, after:\n{station.LastWordsOn([drive.Path, link])}";

    public void Play(Story story, int seed)
    {
        chance = new Random(seed);
        drive.Set($"spin-up={Pick("0", "0", "0.2", "1")}", $"announce={Pick("early", "late")}", Habit(story, "eject"), Habit(story, "slide-back"));
        string disc;
        int job;
        switch (story)
        {
            case Story.Succeeds or Story.Fails:
                job = Served(Insert());
                Do(job, "probe open $DISCLOCK_DRIVE rw,excl", "ok");
                End(job, story == Story.Fails ? 3 : 0);
                Ejected();
                break;
            case Story.SlidesBack:
                End(Served(Insert()), 0);
                SlidBack();
                Expect("passed over .* already succeeded");
                break;
            case Story.SlidesBackAndFailsThrice or Story.SlidesBackAndSucceedsAtLast:
                disc = Insert();
                foreach (int code in story == Story.SlidesBackAndFailsThrice ? new[] { 1, 2, 1 } : [1, 0])
                {
                    End(Served(disc), code);
                    SlidBack();
                }

                Expect(story == Story.SlidesBackAndFailsThrice ? "passed over .* failed 3 times" : "passed over .* already succeeded");
                break;
            case Story.EjectFails or Story.EjectIsIgnored:
                End(Served(Insert()), Pick(0, 1));
                drive.Await($"ejects={++ejects}");
                if (story == Story.EjectFails)
                {
                    Expect("eject");
                }

                LeftIn();
                break;
            case Story.JobEjects:
                job = Served(Insert());
                EjectFrom(job);
                End(job, 0);
                break;
            case Story.NextDiscComesDuringJob:
                job = Served(Insert());
                EjectFrom(job);
                disc = Insert();
                End(job, Pick(0, 1));
                End(Served(disc), 0);
                Ejected();
                break;
            case Story.JobUnlocks:
                job = Served(Insert());
                Do(job, "disclock unlock $DISCLOCK_DRIVE");
                End(job, 0);
                Ejected();
                break;
            case Story.NextDiscComesAfterUnlock:
                job = Served(Insert());
                EjectFrom(job);
                Do(job, "disclock unlock $DISCLOCK_DRIVE");
                int next = Served(Insert());
                End(job, Pick(0, 1));
                LeftIn(polls: false);
                End(next, 0);
                Ejected();
                break;
            case Story.IsBurned:
                job = Served(Insert("blank", "dvd"));
                Do(job, $"sg_dd if={OpticalRig.Disc("sample")} of=$DISCLOCK_DRIVE oflag=sgio bs=2048 bpt=16 2>&- && sg_raw $DISCLOCK_DRIVE 5b 0 6 0 0 0 0 0 0 0 2>&-");
                End(job, 0);
                SlidBack();
                Expect("passed over .* burned it");
                break;
            case Story.TwoBlanks:
                for (int blank = 0; blank < 2; blank++)
                {
                    End(Served(Insert("blank", "cd")), 0);
                    Ejected();
                }

                break;
            case Story.IsUnreadable:
                Insert("unreadable", "cd", $"how={Pick("incompatible", "no-toc")}");
                Expect("passed over unreadable");
                LeftIn();

                // Nothing on them tells two of these apart.
                End(Served(Insert()), 0);
                Ejected();
                break;
            case Story.IsMounted:
                using (Hold("--advisory", drive.Path))
                {
                    disc = Insert("data", "cd");
                    drive.Mount();
                }

                Expect("is mounted");
                LeftIn();
                drive.Dismount();
                End(Served(disc), 0);
                Ejected();
                break;
            case Story.DriveStalls:
                drive.Set("stall=reads");
                disc = Insert("data", "dvd");
                drive.Await("stalled");
                awaitOtherDrives();
                drive.Set("stall=none");
                End(Served(disc), 0);
                Ejected();
                break;
            case Story.DriveDropsOffAfterJob:
                End(Served(Insert()), 0);
                SlidBack();
                Expect("passed over");
                DropOff(() => { });
                Expect("passed over .* already succeeded");
                break;
            case Story.DriveDropsOffInJob:
                disc = Insert();
                job = Served(disc);
                DropOff(() => End(job, 5));
                End(Served(disc), 0);
                Ejected();
                break;
        }

        Assert.Equal(ejects, drive.Ejects);
    }

    private static string Habit(Story story, string habit) => (habit, story) switch
    {
        ("eject", Story.EjectFails) => "eject=fails",
        ("eject", Story.EjectIsIgnored) => "eject=ignored",
        ("eject", _) => "eject=works",
        (_, Story.SlidesBack or Story.SlidesBackAndFailsThrice or Story.SlidesBackAndSucceedsAtLast or Story.IsBurned or Story.DriveDropsOffAfterJob) => "slide-back=0.5",
        _ => "slide-back=never",
    };

    private T Pick<T>(params T[] choices) => choices[chance.Next(choices.Length)];

    private string Expect(string pattern) => station.Expect([drive.Path, link], pattern).Groups[1].Value;

    private string Insert() => Pick("audio", "mixed", "data", "data", "data") is var kind && kind == "data" ? Insert(kind, Pick("cd", "dvd", "bd")) : Insert(kind, "cd");

    /// <summary>Puts in a new disc, and returns what its job must be told.</summary>
    private string Insert(string kind, string medium, params string[] options)
    {
        string label = $"DISC_{drive.Number}_{++Discs}";
        string[] audio = kind is "audio" or "mixed" ? [$"tracks={1 + (Discs % 5)}", "seconds=4"] : [];
        drive.Insert(kind, [$"medium={medium}", $"label={label}", .. audio, .. options]);
        return kind switch
        {
            "data" => $"data,{medium},{label}",
            "mixed" => $"audio,cd,(?:{label})?",
            _ => $"{kind},{medium},",
        };
    }

    /// <summary>Waits for a job for this disc, and returns its pid.</summary>
    private int Served(string disc)
    {
        Expect("job started");
        int job = int.Parse(Expect($@"job (\d+) got {disc}$"));
        Jobs++;
        LeftIn(polls: false);
        return job;
    }

    private void Do(int job, string order, string output = "")
    {
        station.Order(job, order);
        Expect($"job {job} did it: 0 ?{output}$");
    }

    private void End(int job, int code)
    {
        station.Order(job, $"exit {code}");
        Expect($"job ended with exit code {code} ");
    }

    private void EjectFrom(int job)
    {
        Do(job, "eject $DISCLOCK_DRIVE");
        Ejected();
    }

    private void Ejected()
    {
        ejects++;
        drive.Await("open");
    }

    private void SlidBack() => drive.Await($"ejects={++ejects}");

    /// <summary>No one has ejected the disc. The kernel's polls show that the drive is free again, and leave time for a wrong step.</summary>
    private void LeftIn(bool polls = true)
    {
        if (polls)
        {
            drive.Await("polls=3");
        }

        Assert.Equal(ejects, drive.Ejects);
    }

    private void DropOff(Action meanwhile)
    {
        lock (Bus)
        {
            drive.Unplug();
            Expect("unplugged");
            meanwhile();
            drive.PlugIn();
        }
    }
}
