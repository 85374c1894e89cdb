namespace DiscLock.Cli.Each;

/// <summary>What to do with the disc that is in.</summary>
internal enum Verdict
{
    /// <summary>Nothing, and say nothing.</summary>
    Leave,

    /// <summary>Nothing, and say why.</summary>
    PassOver,

    Serve,

    Eject,
}

/// <summary>A verdict, and what to remember after it.</summary>
internal sealed record Decision(Verdict Verdict, DiscMemory Memory);

/// <summary>What a drive was seen to hold, under its lock.</summary>
/// <param name="Disc">Null for an empty drive.</param>
/// <param name="Change">What the drive has announced since the remembered disc was last decided on.</param>
internal sealed record Sight(Disc? Disc, DiscChange Change);

/// <summary>Decides whether to serve, pass over, retry or eject a disc. Values go in and a value comes out: it has no I/O and no clock.</summary>
/// <param name="Kinds">The kinds of disc to serve.</param>
/// <param name="Ejects">Whether a disc is ejected when its job has ended.</param>
internal sealed record Policy(IReadOnlyCollection<DiscKind> Kinds, bool Ejects)
{
    public const int MostTries = 3;

    /// <summary>For a disc that is found in a drive.</summary>
    /// <param name="memory">Null for the drive's first disc.</param>
    /// <param name="disc">The disc.</param>
    /// <param name="change">As in <see cref="Sight"/>.</param>
    /// <param name="job">The number for a job that this starts.</param>
    public Decision Found(DiscMemory? memory, Disc disc, DiscChange change, long job)
    {
        change = memory?.Change > change ? memory.Change : change;
        if (memory is null || !IsRemembered(memory, disc, change))
        {
            return Kinds.Contains(disc.Kind) ? Serve(disc, job, tries: 1) : new(Verdict.PassOver, new(disc, Progress.Unwanted));
        }

        bool isBack = change != DiscChange.None;
        DiscMemory known = Reread(memory, disc) with { CameBack = memory.CameBack || isBack };
        if (known.Progress == Progress.Unwanted && Kinds.Contains(disc.Kind))
        {
            // Someone else has written it, or the drive has recognised it at last.
            return Serve(disc, job, tries: 1);
        }

        if (DeservesRetry(known) && Kinds.Contains(disc.Kind))
        {
            return Serve(disc, job, known.Tries + 1);
        }

        if (memory.IsEjectDue && change != DiscChange.Emptied)
        {
            return new(Verdict.Eject, known);
        }

        return new(isBack ? Verdict.PassOver : Verdict.Leave, known);
    }

    /// <summary>For the end of a job.</summary>
    /// <param name="memory">It is of a later disc, if the job gave up its lock.</param>
    /// <param name="job">The job's number.</param>
    /// <param name="succeeded">Whether it exited with 0.</param>
    /// <param name="sight">Null if the job no longer had the drive.</param>
    public Decision Ended(DiscMemory memory, long job, bool succeeded, Sight? sight)
    {
        if (memory.Job != job)
        {
            return new(Verdict.Leave, memory);
        }

        DiscMemory ended = memory with { Progress = succeeded ? Progress.Succeeded : Progress.Failed };
        if (sight is null)
        {
            return new(Verdict.Leave, ended with { IsEjectDue = Ejects, NeedsLook = Ejects || ended.MayBeBurned || DeservesRetry(ended) });
        }

        if (sight.Disc is not { } disc || !IsRemembered(ended, disc, sight.Change))
        {
            DiscChange change = sight.Disc is null ? DiscChange.Emptied : DiscChange.Announced;
            return new(Verdict.Leave, ended with { MayBeBurned = false, Change = change, NeedsLook = true });
        }

        return new(Ejects ? Verdict.Eject : Verdict.Leave, Reread(ended, disc));
    }

    private static Decision Serve(Disc disc, long job, int tries) =>
        new(Verdict.Serve, new(disc, Progress.Running, job, tries) { MayBeBurned = disc.Kind == DiscKind.Blank });

    private static bool DeservesRetry(DiscMemory memory) => memory is { Progress: Progress.Failed, CameBack: true, IsBurned: false, Tries: < MostTries };

    /// <summary>A disc that has not moved is the same whatever was written to it. Burners move it too: they reload the tray to read the burn.</summary>
    private static bool IsRemembered(DiscMemory memory, Disc disc, DiscChange change)
    {
        bool isSameMedium = disc.Medium == memory.Disc.Medium || disc.Medium == DiscMedium.Unknown || memory.Disc.Medium == DiscMedium.Unknown;
        bool isReloadedBurn = change == DiscChange.Announced && memory.MayBeBurned && disc.Kind != DiscKind.Blank;
        return disc.IsSameAs(memory.Disc) || (isSameMedium && (change == DiscChange.None || isReloadedBurn));
    }

    /// <summary>Notes what the remembered disc holds now. One bad reading does not make us forget that.</summary>
    private static DiscMemory Reread(DiscMemory memory, Disc disc) => memory with
    {
        Disc = disc.Kind == DiscKind.Unreadable && memory.Disc.Fingerprint is not null ? memory.Disc : disc,
        IsBurned = memory.IsBurned || (memory.MayBeBurned && disc.Kind != DiscKind.Blank),
        MayBeBurned = memory is { MayBeBurned: true, Progress: Progress.Running } && disc.Kind == DiscKind.Blank,
        IsEjectDue = false,
        Change = DiscChange.None,
        NeedsLook = false,
    };
}
