using System.Globalization;

namespace DiscLock.Text;

/// <summary>The ways in which other disc tools write a drive, taken apart without looking at the system.</summary>
internal static class Spelling
{
    public const int MaxLength = 4096;

    public const string MakeMkvProblem = "is MakeMKV's own numbering, which only MakeMKV can resolve";

    /// <summary>Drops what a text file or the clipboard leaves around a name, cdrecord's <c>dev=</c> and MakeMKV's <c>dev:</c>.</summary>
    public static string Bare(string spelling)
    {
        // The shell drops the NULs of a UTF-16 file, and leaves the two bytes of its mark.
        string bare = Trim(spelling is ['\uDCFF', '\uDCFE', ..] or ['\uDCFE', '\uDCFF', ..] ? spelling[2..] : spelling);
        return bare.StartsWith("dev=", StringComparison.Ordinal) || bare.StartsWith("dev:", StringComparison.Ordinal) ? Trim(bare[4..]) : bare;
    }

    public static bool IsMakeMkvIndex(string bare) => bare.StartsWith("disc:", StringComparison.Ordinal) && Numbers(bare[5..], ',', 1) is not null;

    /// <summary>Reads <c>host:channel:target:lun</c>, or cdrecord's <c>bus,target,lun</c>, which has no channel.</summary>
    public static (int Host, int? Channel, int Target, int Lun)? ScsiAddress(string bare) =>
        Numbers(bare, ':', 4) is { } full ? (full[0], full[1], full[2], full[3])
        : Numbers(bare, ',', 3) is { } triple ? (triple[0], null, triple[1], triple[2])
        : null;

    private static string Trim(string text)
    {
        int start = 0, end = text.Length;
        while (start < end && IsInvisible(text[start]))
        {
            start++;
        }

        while (start < end && IsInvisible(text[end - 1]))
        {
            end--;
        }

        // Explorer's "Copy as path" adds the quotes.
        return text[start..end] is ['"', .. var quoted, '"'] ? quoted : text[start..end];
    }

    /// <summary>Spaces, line ends, byte-order marks and marks of writing direction.</summary>
    private static bool IsInvisible(char c) => char.IsWhiteSpace(c) || (!char.IsAscii(c) && char.GetUnicodeCategory(c) == UnicodeCategory.Format);

    private static int[]? Numbers(string text, char separator, int count)
    {
        string[] parts = text.Split(separator, count + 1);
        int[] numbers = new int[count];
        for (int i = 0; i < count; i++)
        {
            if (parts.Length != count || !int.TryParse(parts[i], NumberStyles.None, CultureInfo.InvariantCulture, out numbers[i]))
            {
                return null;
            }
        }

        return numbers;
    }
}
