namespace DiscLock.Linux.Monitoring;

/// <summary>One of the kernel's locks, which can be given up for a call of the job and then taken again.</summary>
internal interface ILendable
{
    bool IsLent { get; }

    void Lend();

    /// <summary>Never waits for another holder.</summary>
    bool TryTakeBack();
}
