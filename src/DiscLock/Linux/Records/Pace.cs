namespace DiscLock.Linux.Records;

/// <summary>How often, and for how long, to look again where the kernel gives no notice.</summary>
internal static class Pace
{
    /// <summary>The time between two looks.</summary>
    public static readonly TimeSpan Poll = TimeSpan.FromMilliseconds(200);

    /// <summary>Long enough for a dying or starting holder to finish with its descriptors.</summary>
    public static readonly TimeSpan Settling = TimeSpan.FromMilliseconds(150);
}
