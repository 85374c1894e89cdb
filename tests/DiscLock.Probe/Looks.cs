namespace DiscLock.TestProbe;

/// <summary>A monitor that has been asking about one drive for a long time.</summary>
internal static class Looks
{
    /// <summary>Every different answer to that many queries.</summary>
    public static string Answers(string path, int count)
    {
        using var drive = OpticalDrive.Open(path);
        return string.Join(", ", Enumerable.Range(0, count).Select(_ => drive.Query().CallerName ?? "nobody").Distinct());
    }
}
