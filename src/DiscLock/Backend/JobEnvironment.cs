namespace DiscLock.Backend;

/// <summary>What a job is told of its drives.</summary>
internal static class JobEnvironment
{
    /// <param name="paths">The drives.</param>
    /// <param name="disc">What is in the first, if that was looked at.</param>
    public static (string Name, string Value)[] For(List<string> paths, Disc? disc = null)
    {
        (string, string)[] drives = [("DISCLOCK_DRIVE", paths[0]), ("DISCLOCK_DRIVES", string.Join('\n', paths))];
        if (disc is not null)
        {
            return [.. drives, .. For(disc)];
        }

        // What an enclosing job was told of its disc is not true of another drive.
        bool isStale = Environment.GetEnvironmentVariable("DISCLOCK_DISC") is not null && Environment.GetEnvironmentVariable("DISCLOCK_DRIVE") is { } outer && outer != paths[0];
        return isStale ? [.. drives, ("DISCLOCK_DISC", ""), ("DISCLOCK_MEDIUM", ""), ("DISCLOCK_LABEL", "")] : drives;
    }

    private static (string, string)[] For(Disc disc) =>
    [
        ("DISCLOCK_DISC", disc.Kind.ToString().ToLowerInvariant()),
        ("DISCLOCK_MEDIUM", disc.Medium == DiscMedium.Unknown ? "" : disc.Medium.ToString().ToLowerInvariant()),
        ("DISCLOCK_LABEL", disc.SafeLabel),
    ];
}
