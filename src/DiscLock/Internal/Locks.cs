namespace DiscLock.Internal;

/// <summary>What the command may ask of drives and locks beyond the public API.</summary>
internal static class Locks
{
    /// <summary>Each drive once, however it was spelled.</summary>
    public static List<OpticalDrive> Distinct(IEnumerable<OpticalDrive> drives) => OpticalDrives.Distinct(drives);

    /// <summary>The same options, for a lock that a command will run under, and whose descendants may join.</summary>
    public static LockOptions ForCommand(LockOptions options, bool passHandle) => options.Copy(forCommand: true, passHandle: passHandle);

    public static LockOptions AsAdvisory(LockOptions options) => options.Copy(advisory: true);

    /// <summary>Whether this is a share of an enclosing lock.</summary>
    public static bool IsJoined(DriveLock held) => held.Held.IsJoined;

    /// <summary>Passes on the lock's warnings so far, and each later one as it comes, on any thread.</summary>
    public static void OnWarning(DriveLock held, Action<string> warn) => held.Held.Warnings.Listen(warn);
}
