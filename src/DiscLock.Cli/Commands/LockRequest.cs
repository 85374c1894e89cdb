using DiscLock.Cli.Output;
using DiscLock.Core;

namespace DiscLock.Cli.Commands;

/// <summary>What the user asked <c>run</c> or <c>hold</c> to lock, and how.</summary>
internal sealed record LockRequest(string[] Drives, string Name)
{
    public TimeSpan? Timeout { get; init; }

    public int ConflictCode { get; init; } = ExitCode.Busy;

    public bool Unmount { get; init; }

    public bool IgnoreMount { get; init; }

    public bool Advisory { get; init; }

    public bool Idle { get; init; }

    public bool Enforce { get; init; }

    public bool Any { get; init; }

    public bool Rescan { get; init; }

    public bool PassHandle { get; init; }

    public bool Verbose { get; init; }

    /// <summary>Takes the locks, and tells the user of a wait, a refusal or a gap in the protection.</summary>
    public List<DriveLock> Acquire(List<OpticalDrive> drives, bool forCommand)
    {
        var options = new LockOptions
        {
            Unmount = Unmount,
            IgnoreMount = IgnoreMount,
            Advisory = Advisory,
            Idle = Idle,
            Enforce = Enforce,
            Rescan = Rescan,
            PassHandle = PassHandle,
            ForCommand = forCommand,
            Waiting = static obstacle => Terminal.Say($"{obstacle.Message}; waiting"),
        };
        var acquisition = new Acquisition(drives, Name, options, Any);
        List<DriveLock> locks = acquisition.TryRun(Timeout, CancellationToken.None, out _) ?? throw Refused(acquisition.Diagnosed());
        foreach (DriveLock held in locks)
        {
            held.Claim.Warnings.ForEach(Terminal.Warn);
            if (Verbose)
            {
                Terminal.Say($"{(held.Claim.IsJoined ? "joined the enclosing lock on" : "locked")} {held.Drive.Path} as \"{Name}\"; keeps out {Describe(held.Protection)}");
            }
        }

        return locks;
    }

    private static string Describe(Protection protection)
    {
        (Protection Flag, string Words)[] all =
        [
            (Protection.DiscLockUsers, "other DiscLock users"),
            (Protection.UdevProbes, "udev probes"),
            (Protection.Mounts, "mounts"),
            (Protection.ExclusiveOpens, "exclusive opens"),
            (Protection.GenericExclusiveOpens, "exclusive opens of sg"),
            (Protection.MediaPolling, "media polling"),
            (Protection.AllAccess, OperatingSystem.IsWindows() ? "all other I/O" : "every new open"),
        ];
        return string.Join(", ", all.Where(entry => protection.HasFlag(entry.Flag)).Select(entry => entry.Words));
    }

    private ExitException Refused(Refusal refusal) => refusal.Reason switch
    {
        DriveLockReason.Busy when Timeout > TimeSpan.Zero =>
            new(ConflictCode, $"{refusal.Message}; gave up after {Timeout.Value.TotalSeconds:0.###} s, try a longer --timeout"),
        DriveLockReason.Busy => new(ConflictCode, $"{refusal.Message}; try again later, or leave out --no-wait to wait for it"),
        DriveLockReason.Mounted when Unmount => new(ExitCode.Mounted, $"{refusal.Message}; end what uses it, or use --ignore-mount to lock it anyway"),
        DriveLockReason.Mounted => new(ExitCode.Mounted, $"{refusal.Message}; add --unmount, or --ignore-mount to lock it anyway"),
        _ => new(ExitCode.Of(refusal.Reason), refusal.Message),
    };
}
