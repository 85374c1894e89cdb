namespace DiscLock.Backend;

/// <summary>What a job is told of its drives.</summary>
internal static class JobEnvironment
{
    public static (string Name, string Value)[] For(List<string> paths) => [("DISCLOCK_DRIVE", paths[0]), ("DISCLOCK_DRIVES", string.Join('\n', paths))];
}
