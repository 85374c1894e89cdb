using DiscLock.Backend;
using DiscLock.Cli.Output;
using DiscLock.Internal;

namespace DiscLock.Cli.Locking;

/// <summary>What the user asked a verb to lock, and how.</summary>
/// <param name="Drives">As they were spelled.</param>
/// <param name="Name">The caller name.</param>
/// <param name="Options">Its <see cref="LockOptions.Waiting"/> should be <see cref="SayWaiting"/>, unless it is <see cref="Quiet"/>.</param>
internal sealed record LockRequest(string[] Drives, string Name, LockOptions Options)
{
    public int ConflictCode { get; init; } = ExitCode.Busy;

    public bool Any { get; init; }

    public bool Close { get; init; }

    public bool PassHandle { get; init; }

    public bool Verbose { get; init; }

    /// <summary>Say nothing of a busy drive.</summary>
    public bool Quiet { get; init; }

    public static void SayWaiting(DriveLockException obstacle) => Terminal.Say($"{obstacle.Message}; waiting");

    public JobRequest JobOf(string[] command) => new(command, Options, Terminal.Warn) { Close = Close, PassHandle = PassHandle, Explain = Verbose ? Terminal.Say : null };

    /// <summary>Takes the locks, and tells the user of a wait, a refusal or a gap in the protection.</summary>
    /// <param name="drives">The opened <see cref="Drives"/>.</param>
    /// <param name="options">The request's <see cref="Options"/>, with what the verb adds.</param>
    public List<DriveLock> Acquire(List<OpticalDrive> drives, LockOptions options)
    {
        List<DriveLock> locks;
        try
        {
            locks = Any ? [OpticalDrives.WaitForAnyLock(drives, Name, options)] : [.. OpticalDrives.WaitForAllLocks(drives, Name, options)];
        }
        catch (DriveLockException refusal)
        {
            throw Refused(refusal);
        }

        locks.ForEach(Announce);
        return locks;
    }

    /// <summary>Tells the user of each gap in a lock's protection, now or later.</summary>
    public void Announce(DriveLock held)
    {
        WarningPrinter.Follow(held);
        if (Verbose)
        {
            Terminal.Say($"{(Locks.IsJoined(held) ? "joined the enclosing lock on" : "locked")} {held.Drive.Path} as \"{Name}\"; keeps out {Describe(held.Protection)}");
        }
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
            (Protection.MediaPolling, OperatingSystem.IsWindows() ? "AutoPlay and media polling" : "media polling"),
            (Protection.AllAccess, OperatingSystem.IsWindows() ? "all other I/O" : "every new open"),
        ];
        return string.Join(", ", all.Where(entry => protection.HasFlag(entry.Flag)).Select(entry => entry.Words));
    }

    private ExitException Refused(DriveLockException refusal) => refusal.Reason switch
    {
        DriveLockReason.Busy when Quiet => new(ConflictCode, ""),
        DriveLockReason.Busy when Options.Timeout > TimeSpan.Zero =>
            new(ConflictCode, $"{refusal.Message}; gave up after {Options.Timeout.Value.TotalSeconds:0.###} s, try a longer --timeout"),
        DriveLockReason.Busy => new(ConflictCode, $"{refusal.Message}; try again later, or leave out --no-wait to wait for it"),
        DriveLockReason.Mounted when Options.Unmount => new(ExitCode.Mounted, $"{refusal.Message}; end what uses it, or use --ignore-mount to lock it anyway"),
        DriveLockReason.Mounted => new(ExitCode.Mounted, $"{refusal.Message}; add --unmount, or --ignore-mount to lock it anyway"),
        _ => new(ExitCode.Of(refusal.Reason), refusal.Message),
    };
}
