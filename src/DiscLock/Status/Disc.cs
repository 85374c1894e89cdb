namespace DiscLock;

/// <summary>What is in a drive.</summary>
/// <param name="Kind">What is on the disc.</param>
/// <param name="Medium">What the disc is made as.</param>
/// <param name="Label">The label of its ISO 9660, Joliet or UDF file system, or null. The disc's maker chose this text: escape it before showing it.</param>
public sealed record Disc(DiscKind Kind, DiscMedium Medium = DiscMedium.Unknown, string? Label = null)
{
    /// <summary>
    /// Tells discs apart by what is on them: 48 hexadecimal digits, which <see cref="IsSameAs"/> compares. Null for a blank or unreadable disc, and in a <see cref="DriveStatus"/>.
    /// </summary>
    /// <remarks>
    /// It covers the table of contents and the label and, of a data disc, the size, the first 640 KiB of the last session and three samples of
    /// the rest. It is no checksum of the whole disc, no defence against forgery, and may change with DiscLock's version.
    /// </remarks>
    public string? Fingerprint { get; init; }

    /// <summary>
    /// The <see cref="Label"/> as a file name, or empty. Slashes, backslashes, control characters and a leading <c>.</c> or <c>-</c> become
    /// <c>_</c>. On Windows, so does what that system forbids.
    /// </summary>
    public string SafeLabel => SafeName.From(Label ?? "", OperatingSystem.IsWindows());

    /// <summary>Whether their <see cref="Fingerprint"/>s agree, but for samples that could not be read. A disc without one, such as a blank, is the same as no other.</summary>
    /// <param name="other">Another disc, or null.</param>
    public bool IsSameAs(Disc? other) => Fingerprint is not null && other?.Fingerprint is { } theirs && FingerprintText.Match(Fingerprint, theirs);
}
