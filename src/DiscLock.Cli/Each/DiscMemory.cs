namespace DiscLock.Cli.Each;

/// <summary>How far a disc has got.</summary>
internal enum Progress
{
    /// <summary>It is not of a kind that is served.</summary>
    Unwanted,

    /// <summary>Its job has not ended.</summary>
    Running,

    Succeeded,

    Failed,
}

/// <summary>All that is remembered of a drive: its last disc.</summary>
/// <param name="Disc">As it was last read.</param>
/// <param name="Progress">How its last job went.</param>
/// <param name="Job">The number of that job.</param>
/// <param name="Tries">How many jobs it has had.</param>
internal sealed record DiscMemory(Disc Disc, Progress Progress, long Job = 0, int Tries = 0)
{
    /// <summary>It was a blank, and has not been read since its job ended. What is found in its place may be the burn.</summary>
    public bool MayBeBurned { get; init; }

    /// <summary>It is what a job made of a blank.</summary>
    public bool IsBurned { get; init; }

    /// <summary>It came back while its job ran, and so gets another if that fails.</summary>
    public bool CameBack { get; init; }

    /// <summary>Its job ended without the lock, so it is still to be ejected.</summary>
    public bool IsEjectDue { get; init; }

    /// <summary>What the job's end showed of a change, which the drive may not announce a second time.</summary>
    public DiscChange Change { get; init; }

    /// <summary>Whether the drive must be looked at even if it announces nothing.</summary>
    public bool NeedsLook { get; init; }
}
