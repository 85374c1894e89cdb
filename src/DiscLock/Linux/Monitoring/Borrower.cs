namespace DiscLock.Linux.Monitoring;

/// <summary>A call of the job for which the lock steps aside.</summary>
/// <param name="Pid">Its thread.</param>
/// <param name="IsDone">Whether the kernel is through with the call.</param>
/// <param name="IsOfJob">Whether a process belongs to the same job.</param>
internal sealed record Borrower(int Pid, Func<bool> IsDone, Predicate<int> IsOfJob)
{
    /// <summary>Whether the call may mount the disc.</summary>
    public bool Mounts { get; init; }

    /// <summary>Where, if that is known.</summary>
    public string? MountPoint { get; init; }
}
