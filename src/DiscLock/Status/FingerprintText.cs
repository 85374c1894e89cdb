namespace DiscLock;

/// <summary>
/// The text of <see cref="Disc.Fingerprint"/>: a hash of the disc's outline, and then one of each sampled part. A worn
/// sector reads only at times, so a part that could not be read is written as zeros, and matches any.
/// </summary>
internal static class FingerprintText
{
    public const int OutlineDigits = 16, PartDigits = 8, Parts = 4;
    public const string Unread = "00000000";

    public static bool Match(string one, string other)
    {
        if (one.Length != other.Length || one.Length != OutlineDigits + (Parts * PartDigits))
        {
            return one == other;
        }

        bool agrees = one[..OutlineDigits] == other[..OutlineDigits];
        for (int at = OutlineDigits; at < one.Length; at += PartDigits)
        {
            string ours = one.Substring(at, PartDigits), theirs = other.Substring(at, PartDigits);
            agrees &= ours == theirs || ours == Unread || theirs == Unread;
        }

        return agrees;
    }
}
