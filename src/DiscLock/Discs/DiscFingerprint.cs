using static DiscLock.FingerprintText;

namespace DiscLock.Discs;

/// <summary>Makes a <see cref="FingerprintText"/> from the disc's outline and its <see cref="Samples"/>.</summary>
internal sealed class DiscFingerprint
{
    private readonly FnvHash?[] parts = [new(), new(), new(), new()];

    /// <summary>What must always agree: the tracks, the size, and the sectors that the label is read from.</summary>
    public FnvHash Outline { get; } = new();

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
