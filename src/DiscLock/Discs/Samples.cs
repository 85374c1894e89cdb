namespace DiscLock.Discs;

/// <summary>Which sectors of a data disc go into its fingerprint. They are few, since each seek costs a drive a tenth of a second.</summary>
internal static class Samples
{
    /// <summary>The head of the last session, and the end of each third of the rest.</summary>
    public const int Parts = FingerprintText.Parts;

    private const int Length = 16;

    // The volume descriptors with their time stamps, UDF's anchor at 256, and the first directories or files.
    private const int Head = 320, HeadBeforeFiles = 272;

    // A CD that was burned track at once ends in two sectors that cannot be read.
    private const int RunOut = 2;

    /// <param name="session">The last session's first sector.</param>
    /// <param name="sectors">The disc's size.</param>
    /// <param name="mayBeScrambled">Its files read differently once a player has authenticated with the drive, so they are left out.</param>
    public static IEnumerable<(int Part, long First, int Count)> Of(long session, long sectors, bool mayBeScrambled)
    {
        long end = sectors - session > Head ? sectors - RunOut : sectors;
        long headEnd = Math.Min(end, session + (mayBeScrambled ? HeadBeforeFiles : Head));
        for (long first = session; first < headEnd; first += Length)
        {
            yield return (0, first, (int)Math.Min(Length, headEnd - first));
        }

        for (int third = 1; third <= 3 && !mayBeScrambled && headEnd < end; third++)
        {
            yield return (third, headEnd + ((end - headEnd) * third / 3) - Length, Length);
        }
    }
}
