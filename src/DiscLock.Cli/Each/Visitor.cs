using System.Collections.Concurrent;
using DiscLock.Backend;
using DiscLock.Internal;

namespace DiscLock.Cli.Each;

/// <summary>The part that a <c>run</c> plays for the <c>each</c> that started it: it shows the disc before and after the job, and does as it is told.</summary>
internal sealed class Visitor : IDisposable
{
    private readonly IChannel channel;
    private readonly BlockingCollection<Verdict> verdicts = [];
    private readonly CancellationTokenSource dismissed = new();
    private (DriveLock Held, DiscWatcher Watcher, LockOwner? Holder)? job;
    private Disc? found;
    private bool isDone;

    public Visitor(string address)
    {
        channel = Jobs.Supervision.Connect(address) ?? throw new ExitException(ExitCode.Usage, "--each is how disclock each starts its jobs; leave it out");
        new Thread(Listen) { IsBackground = true, Name = "disclock-each" }.Start();
    }

    /// <summary>Waits for the drive's lock, and returns that if the disc is to be served.</summary>
    public DriveLock? Arrive(OpticalDrive drive, string name, LockOptions options)
    {
        try
        {
            DriveLock held = drive.WaitForLock(name, options, dismissed.Token);
            if (IsToBeServed(held))
            {
                return held;
            }
        }
        catch (OperationCanceledException)
        {
            // The each has ended, or has no more use for this drive.
        }

        drive.Dispose();
        return null;
    }

    /// <summary>Called when the whole job has ended, before the release of its lock.</summary>
    public void Ended(int code)
    {
        Sight? sight = Look();
        if (Ask(new Report(Step.Ended, sight, code)) == Verdict.Eject)
        {
            Eject(job!.Value.Held);
        }

        // A keeper can stay for long after its job, to serve a daemon.
        Dispose();
    }

    public void Fail(Step step, int code, string message) => Tell(new Report(step, Code: code, Text: message));

    public void Dispose()
    {
        Tell(new Report(Step.Done));
        isDone = true;
        job?.Watcher.Dispose();
    }

    private bool IsToBeServed(DriveLock held)
    {
        // Both marks come before the reading, so that a disc that goes in later is never taken for the one that was read.
        var watcher = new DiscWatcher(held.Drive);
        job = (held, watcher, held.Drive.Query().Owner);
        watcher.Mark();
        if (Ask(new Report(Step.Locked, Text: held.Drive.Path)) != Verdict.Serve)
        {
            return false;
        }

        found = Jobs.ReadDiscForJob(held, dismissed.Token);
        Verdict verdict = Ask(new Report(Step.Found, new Sight(found, DiscChange.None)));
        if (verdict == Verdict.Eject)
        {
            Eject(held);
        }

        return verdict == Verdict.Serve;
    }

    /// <summary>Null if the job has given up the drive, or has lost it.</summary>
    private Sight? Look()
    {
        (DriveLock held, DiscWatcher watcher, LockOwner? holder) = job!.Value;
        try
        {
            if (dismissed.IsCancellationRequested || held.Drive.Query().Owner is not { } now || now.Since != holder?.Since)
            {
                return null;
            }

            // This comes first, since the reading would use up the drive's news. An unreadable disc could take it another minute.
            bool hasStayed = watcher.GetChange() == DiscChange.None;
            Disc? disc = hasStayed && found?.Kind == DiscKind.Unreadable ? found : held.GetDisc(dismissed.Token);
            bool isBlankReplaced = found?.Kind == DiscKind.Blank && disc is not null && Jobs.HasTakenPressedDisc(held);
            return new Sight(disc, isBlankReplaced ? DiscChange.Emptied : watcher.GetChange());
        }
        catch (Exception failure) when (failure is DriveLockException or ObjectDisposedException or OperationCanceledException)
        {
            return null;
        }
    }

    private void Eject(DriveLock held)
    {
        try
        {
            held.Eject();

            // This makes the system count the change. At the release, the drive's news of it could be taken with a press of its button.
            job!.Value.Watcher.GetChange();
        }
        catch (DriveLockException failure)
        {
            Fail(Step.NotEjected, ExitCode.Of(failure.Reason), failure.Message);
        }
    }

    private void Tell(Report report)
    {
        if (!isDone)
        {
            channel.Send(report.ToBytes());
        }
    }

    private Verdict Ask(Report report)
    {
        Tell(report);
        return verdicts.TryTake(out Verdict verdict, Timeout.Infinite) ? verdict : Verdict.Leave;
    }

    /// <summary>Nothing follows a <see cref="Verdict.Leave"/>, which is also what the end of the <c>each</c> means.</summary>
    private void Listen()
    {
        while (channel.Receive() is [var verdict] && (Verdict)verdict != Verdict.Leave)
        {
            verdicts.Add((Verdict)verdict);
        }

        verdicts.CompleteAdding();
        dismissed.Cancel();
    }
}
