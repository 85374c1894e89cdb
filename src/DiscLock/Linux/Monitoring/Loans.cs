using DiscLock.Backend;
using DiscLock.Linux.Drives;

namespace DiscLock.Linux.Monitoring;

/// <summary>Lends a device's claims and flocks to the job, takes them back, and says who else got in. The caller serializes access.</summary>
internal sealed class Loans(ILinuxDrive drive, IMonitored locks, LockWarnings warnings)
{
    private readonly List<Loan> all = [];
    private readonly Strangers strangers = new(drive);
    private readonly BlockedFlocks? blocked = locks is { Claims.Count: 0, IsOfJob: { } isOfJob } ? new BlockedFlocks(isOfJob) : null;

    /// <inheritdoc cref="Loan.HasCallUnderWay"/>
    public bool HasCallUnderWay() => all.Exists(loan => loan.HasCallUnderWay());

    public Loan Of(ILendable part)
    {
        if (all.Find(loan => loan.Part == part) is not { } found)
        {
            found = new Loan(part, locks.NoteChange);
            all.Add(found);
        }

        return found;
    }

    public void NoteOpen() => blocked?.NoteOpen();

    /// <inheritdoc cref="Loan.Hurry"/>
    public void Hurry() => all.ForEach(loan => loan.Hurry());

    /// <summary>Makes the flocks shared, which lets udev in and nobody else.</summary>
    public void ShareFlocks(Borrower borrower) => locks.Flocks.ForEach(flock => Lend(flock, borrower, staysShared: true));

    /// <summary>Gives up each flock, unless a stranger waits for it and would be as likely to get it.</summary>
    public void GiveUpFlocks(Borrower borrower)
    {
        foreach (LendableFlock flock in locks.Flocks)
        {
            if (Strangers.WaitFor(flock, borrower))
            {
                warnings.Add($"the job's flock on {drive.Path} waits for this lock, and cannot be let past another program's; end that program, or leave out the job's flock");
            }
            else
            {
                Lend(flock, borrower, staysShared: false);
            }
        }
    }

    /// <summary>udisks waits for udev after it has mounted or unmounted. Under an advisory lock no filter has told us that the job asked it to.</summary>
    public void NoteMountOrUnmount()
    {
        if (locks is { Claims.Count: 0, IsOfJob: { } isOfJob } && Udisks.FindClient(isOfJob) is { } client)
        {
            ShareFlocks(client);
        }
    }

    /// <summary>Returns when to be called again.</summary>
    /// <param name="isOpen">Whether anyone is known to have the drive open.</param>
    public TimeSpan Step(bool isOpen)
    {
        all.RemoveAll(loan => loan.Part is Claim ended && !locks.Claims.Contains(ended));
        TimeSpan next = TimeSpan.MaxValue;
        if (blocked is not null && locks.Flocks is [var flock, ..])
        {
            if (blocked.Find(flock, isOpen) is { } waiter)
            {
                GiveUpFlocks(waiter);
            }

            next = blocked.NextLook;
        }

        // A part can be lent from the start, to udev's flock.
        foreach (ILendable part in (ILendable[])[.. locks.Flocks, .. locks.Claims])
        {
            Loan loan = Of(part);
            if (!loan.TryTakeBack() && loan.IsNewlyOverdue())
            {
                WarnOfStranger(loan);
            }

            TimeSpan look = loan.NextLook();
            next = look < next ? look : next;
        }

        return next;
    }

    private void Lend(LendableFlock flock, Borrower borrower, bool staysShared)
    {
        flock.StaysShared = staysShared;
        Of(flock).Lend(borrower);
    }

    private void WarnOfStranger(Loan loan)
    {
        if (loan.Borrower is not { } borrower || !drive.IsPresent)
        {
            return;
        }

        string? warning = loan.Part is Claim claim ? strangers.Find(claim, loan, borrower) : strangers.Find((LendableFlock)loan.Part, borrower);

        // The job may have let go while we looked.
        if (warning is not null && !loan.TryTakeBack())
        {
            warnings.Add(warning);
        }
    }
}
