namespace DiscLock.Discs;

/// <summary>
/// Makes and compares the text of <see cref="Disc.Fingerprint"/>: a hash of the disc's outline, and then one of each part of its
/// <see cref="Samples"/>. A worn sector reads only at times, so a part that could not be read is written as zeros, and matches any.
/// </summary>
internal sealed class DiscFingerprint
{
    private const int OutlineDigits = 16, PartDigits = 8;
    private const string Unread = "00000000";

    private readonly Fingerprint?[] parts = [new(), new(), new(), new()];

    /// <summary>What must always agree: the tracks, the size, and the sectors that the label is read from.</summary>
    public Fingerprint Outline { get; } = new();

    public static bool Match(string one, string other)
    {
        if (one.Length != other.Length || one.Length != OutlineDigits + (Samples.Parts * PartDigits))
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

    /// <param name="part">The part that the sample belongs to.</param>
    /// <param name="sample">Null if it could not be read.</param>
    public void AddSample(int part, byte[]? sample)
    {
        if (sample is null)
        {
            parts[part] = null;
        }

        parts[part]?.Add(sample);
    }

    // The low digits of this hash are the ones that every byte has stirred.
    public override string ToString() => Outline.ToString()[^OutlineDigits..] + string.Concat(parts.Select(part => part?.ToString()[^PartDigits..] ?? Unread));
}
