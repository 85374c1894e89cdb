using DiscLock.Cli.Output;

namespace DiscLock.Cli.Each;

/// <summary>
/// Serves one drive, on a thread of its own: waits for a disc, sends a <see cref="Visit"/> to it, and answers that from the
/// <see cref="Policy"/>. Only that thread touches its state, so a drive that stalls delays no other.
/// </summary>
internal sealed class DriveLoop(Seat seat, Roster roster, Shift shift, Orders orders)
{
    private static readonly TimeSpan ReturnPoll = TimeSpan.FromMilliseconds(500);

    private readonly Inbox inbox = new();
    private readonly Mishaps mishaps = new();
    private (OpticalDrive Drive, DiscWatcher Watcher)? current;
    private DiscMemory? memory;

    /// <summary>The visit that has neither started a job nor ended.</summary>
    private Visit? pending;

    /// <summary>What has been announced from the last decision to the last mark.</summary>
    private DiscChange change;

    /// <summary>The marked disc has had no decision.</summary>
    private bool isUndecided;

    /// <summary>The last visit found the disc mounted.</summary>
    private bool isMounted;

    /// <summary>The disc has been read past any mount, and is wanted.</summary>
    private bool isPreviewed;

    public void Start() => new Thread(Run) { IsBackground = true, Name = "disclock-drive" }.Start();

    private void Run()
    {
        while (true)
        {
            try
            {
                inbox.RunNext(AwaitDisc);
            }
            catch (Exception failure) when (failure is IOException or OutOfMemoryException)
            {
                Suffer(failure);
            }
        }
    }

    private void AwaitDisc(CancellationToken news)
    {
        if (pending is not null || shift.IsStopping)
        {
            news.WaitHandle.WaitOne();
        }
        else if (mishaps.TimeToNextTry is { Ticks: > 0 } pause)
        {
            news.WaitHandle.WaitOne(pause);
        }
        else if (current is not var (drive, watcher))
        {
            FindDrive(news);
        }
        else
        {
            Action<CancellationToken> wait = isUndecided || memory?.NeedsLook == true ? watcher.WaitForDisc : watcher.WaitForNextDisc;
            wait(news);
            SendVisit(drive, watcher);
        }
    }

    private void FindDrive(CancellationToken news)
    {
        if (roster.DriveOf(seat) is null)
        {
            roster.Scan();
        }

        if (roster.DriveOf(seat) is not { } drive)
        {
            news.WaitHandle.WaitOne(ReturnPoll);
            return;
        }

        current = (drive, new DiscWatcher(drive));
        mishaps.Clear();
        if (orders.Verbose)
        {
            Terminal.Say($"serving {drive.Path}");
        }
    }

    private void SendVisit(OpticalDrive drive, DiscWatcher watcher)
    {
        isPreviewed &= watcher.GetChange() == DiscChange.None;
        bool isPreview = !isPreviewed && (isMounted || orders.PreviewsFirst);
        string name = seat.NameFor(drive);
        var visit = new Visit(channel => orders.For(name, channel, isPreview)) { IsPreview = isPreview, Path = drive.Path };
        visit.Listen((from, report) => inbox.Post(() => Hear(from, report)));
        shift.Add(visit);
        (pending, isUndecided, isMounted) = (visit, true, false);
    }

    private void Hear(Visit visit, Report report)
    {
        switch (report.Step)
        {
            case Step.Locked:
                visit.Path = report.Text;
                visit.Answer(visit == pending && TryMark() ? Verdict.Serve : Verdict.Leave);
                break;
            case Step.Found when visit == pending && report.Sight?.Disc is { } disc:
                Decide(visit, disc);
                break;
            case Step.Found:
                visit.Answer(Verdict.Leave);
                break;
            case Step.Ended:
                visit.Answer(EndJob(visit, report.Code, report.Sight));
                break;
            case Step.NotEjected:
                Terminal.Say(report.Text);
                break;
            case Step.Hopeless:
                visit.EndJob();
                shift.Stop(new ExitException(report.Code, report.Text));
                break;
            case Step.Failed when visit == pending || visit.Job is not null:
                NoteFailure(visit, report);
                break;
            case Step.Done:
                Close(visit, report.Code);
                break;
        }
    }

    private bool TryMark()
    {
        try
        {
            DiscChange latest = current!.Value.Watcher.Mark();
            change = latest > change ? latest : change;
            return true;
        }
        catch (IOException failure)
        {
            Suffer(failure);
            return false;
        }
    }

    private void Decide(Visit visit, Disc disc)
    {
        (Verdict verdict, DiscMemory next) = orders.Policy.Found(memory, disc, change, shift.NewJobNumber());
        pending = null;
        mishaps.Clear();
        isPreviewed = visit.IsPreview && verdict is Verdict.Serve or Verdict.Eject;
        if (isPreviewed)
        {
            visit.Answer(Verdict.Leave);
            return;
        }

        (memory, change, isUndecided) = (next, DiscChange.None, false);
        if (verdict == Verdict.Serve)
        {
            shift.StartJob(visit, () =>
            {
                visit.StartJob(next.Job);
                Journal.Started(visit.Path, next);
                visit.Answer(verdict);
            });
            return;
        }

        if (verdict == Verdict.PassOver)
        {
            Journal.PassedOver(visit.Path, next);
        }

        visit.Answer(verdict == Verdict.Eject ? verdict : Verdict.Leave);
    }

    private Verdict EndJob(Visit visit, int code, Sight? sight)
    {
        Journal.Ended(visit.Path, code, visit.JobTime);
        (Verdict verdict, memory) = orders.Policy.Ended(memory!, visit.Job!.Value, code == 0, sight);
        visit.EndJob();
        if (sight is not null && current is not null && memory is { IsBurned: true, NeedsLook: false } && TryMark())
        {
            // The burner's own reload is no reason to come again.
            change = DiscChange.None;
        }

        // A disc whose job was cut short stays in, for the next start.
        return code != 0 && shift.Signal is not null ? Verdict.Leave : verdict;
    }

    private void NoteFailure(Visit visit, Report report)
    {
        pending = visit == pending ? null : pending;
        isMounted = report.Code == ExitCode.Mounted;
        if (isMounted && !isPreviewed && !visit.IsPreview && orders.MountOptions.Length == 0)
        {
            // It may be a disc that we have no use for.
            return;
        }

        // The drive's loss explains the failure better than the failure does.
        _ = current?.Watcher.GetChange();
        string advice = !isMounted ? "" : orders.MountOptions.Length == 0 ? "; waiting until it is unmounted, which --unmount would do" : "; trying again until it works";
        mishaps.Add(report.Code, report.Text + advice);
    }

    private void Close(Visit visit, int code)
    {
        if (visit.Job is not null)
        {
            // Its keeper was killed.
            EndJob(visit, code, sight: null);
        }

        if (visit == pending)
        {
            pending = null;
            mishaps.Add(code, code == 0 || shift.IsStopping ? null : $"{visit.Path}: disclock run ended with exit code {code} before it had read the disc");
        }

        shift.Remove(visit);
    }

    private void Suffer(Exception failure)
    {
        DriveLockReason reason = (failure as DriveLockException)?.Reason ?? DriveLockReason.IoError;
        mishaps.Add(ExitCode.Of(reason), failure.Message);
        if (reason == DriveLockReason.Absent && current is var (drive, watcher))
        {
            pending?.Answer(Verdict.Leave);
            (pending, current) = (null, null);
            watcher.Dispose();
            roster.Vacate(seat, drive);
        }
    }
}
