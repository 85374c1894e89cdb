namespace DiscLock;

/// <summary>How to take a lock. An option that the drive or system cannot honour fails with <see cref="DriveLockReason.Unsupported"/>.</summary>
public sealed class LockOptions
{
    private bool advisory;

    internal static LockOptions Default { get; } = new();

    /// <summary>The longest wait for a busy drive. Null, the default, has no limit. <c>Lock</c> and <c>TryLock</c> never wait, and ignore it.</summary>
    public TimeSpan? Timeout
    {
        get;
        init => field = value == System.Threading.Timeout.InfiniteTimeSpan ? null
            : value < TimeSpan.Zero ? throw new ArgumentOutOfRangeException(nameof(Timeout), value, "A timeout cannot be negative.")
            : value;
    }

    /// <summary>Lock even a mounted disc (<c>CDROM_LOCK_IGNORE_VOLUME</c>). On Linux that gives less <see cref="Protection"/>.</summary>
    public bool IgnoreMount { get; init; }

    /// <summary>Unmount the disc first: never lazily, and never under someone else's lock.</summary>
    public bool Unmount { get; init; }

    /// <summary>Leave the kernel's claim, or on Windows the driver's lock, free, so that the holder can mount the disc. On Linux the handle is then read-only.</summary>
    public bool Advisory
    {
        get => advisory;
        init => advisory = value;
    }

    /// <summary>
    /// Count a drive as busy until it has a disc and is ready to read it, or has failed for a minute to recognise it. On Linux, udev
    /// gets a few seconds to look at a new disc first. The tray is never moved.
    /// </summary>
    public bool WithDisc
    {
        get => field || DiscKinds is not null;
        init;
    }

    /// <summary>As <see cref="WithDisc"/>, which it implies, but a disc of any other kind counts as busy too. Null, the default, asks for no kind.</summary>
    /// <remarks>Such a disc is never unmounted, and a waiter lets everyone pass who can use it.</remarks>
    /// <exception cref="ArgumentException">It is empty, or has a value that is no <see cref="DiscKind"/>.</exception>
    public IReadOnlyCollection<DiscKind>? DiscKinds
    {
        get;
        init => field = value is null ? null
            : value.Count > 0 && value.All(Enum.IsDefined) ? [.. value.Distinct()]
            : throw new ArgumentException("Give one or more of Audio, Data, Blank and Unreadable, or null.", nameof(DiscKinds));
    }

    /// <summary>Count another process that merely has the drive open as busy.</summary>
    public bool Idle { get; init; }

    /// <summary>
    /// Linux, as root: have the kernel refuse every new open by anyone but this process and those it
    /// starts. Implies <see cref="Idle"/>. The process moves to a child of its cgroup meanwhile.
    /// </summary>
    public bool Enforce { get; init; }

    /// <summary>Linux, as root: after release, have udev look at the disc again.</summary>
    public bool Rescan { get; init; }

    /// <summary>Called once, on the waiting thread, when a wait begins, with what is in the way.</summary>
    public Action<DriveLockException>? Waiting { get; init; }

    /// <summary>The lock is for a command that will inherit it, and whose descendants may join it.</summary>
    internal bool ForCommand { get; private set; }

    /// <summary>Windows, with <see cref="ForCommand"/>: take the driver's lock too, for the command to adopt.</summary>
    internal bool PassHandle { get; private set; }

    /// <summary>The lock is for <c>disclock lock</c>: it belongs to this other process, whose descendants may join it.</summary>
    internal int? OwnerPid { get; private set; }

    /// <summary>That of the call which these options are for. A raw request has none.</summary>
    internal Patience? Patience { get; private set; }

    /// <summary>The same options, for one call.</summary>
    internal LockOptions For(Patience call)
    {
        var copy = (LockOptions)MemberwiseClone();
        copy.Patience = call;
        return copy;
    }

    /// <summary>The same options, with those that are given switched on.</summary>
    internal LockOptions Copy(bool advisory = false, bool forCommand = false, bool passHandle = false, int? ownerPid = null)
    {
        var copy = (LockOptions)MemberwiseClone();
        copy.advisory |= advisory;
        copy.ForCommand |= forCommand;
        copy.PassHandle |= passHandle;
        copy.OwnerPid ??= ownerPid;
        return copy;
    }
}
