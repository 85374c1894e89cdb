namespace DiscLock.Cli.Locking;

/// <summary>What <c>run</c> tells its command.</summary>
internal static class JobEnvironment
{
    public static (string Name, string Value)[] For(List<DriveLock> locks) =>
    [
        ("DISCLOCK_DRIVE", locks[0].Drive.Path),
        ("DISCLOCK_DRIVES", string.Join('\n', locks.ConvertAll(held => held.Drive.Path))),
    ];
}
