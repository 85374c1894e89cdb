using System.Text;

namespace DiscLock.Discs;

/// <summary>The volume identifier of ISO 9660 (ECMA-119) and of its Joliet extension.</summary>
internal static class IsoLabel
{
    public const byte Primary = 1, Supplementary = 2, Terminator = 255;
    public const int IdentifierAt = 40, IdentifierSize = 32;

    private const int EscapesAt = 88;

    public static string? Read(List<byte[]> descriptors)
    {
        List<byte[]> set = [.. descriptors.TakeWhile(sector => sector.AsSpan(1).StartsWith("CD001"u8) && sector[0] != Terminator)];
        if (set.Find(sector => sector[0] == Primary) is not { } primary)
        {
            return null;
        }

        if (set.Find(IsJoliet) is not { } joliet)
        {
            return Encoding.UTF8.GetString(primary, IdentifierAt, IdentifierSize);
        }

        string unicode = Encoding.BigEndianUnicode.GetString(joliet, IdentifierAt, IdentifierSize);
        return Combine(unicode, Encoding.Latin1.GetString(primary, IdentifierAt, IdentifierSize)) ?? unicode;
    }

    private static bool IsJoliet(byte[] sector) =>
        sector[0] == Supplementary && sector.AsSpan(EscapesAt) is [(byte)'%', (byte)'/', (byte)'@' or (byte)'C' or (byte)'E', ..];

    /// <summary>
    /// Joliet has room for 16 characters of any kind. ISO 9660 has room for 32, but in capitals and with <c>_</c> for what it
    /// cannot spell. Where both are forms of one name, this is that name; else null.
    /// </summary>
    private static string? Combine(string unicode, string plain)
    {
        var name = new StringBuilder();
        int count = 0;
        foreach (Rune rich in unicode.EnumerateRunes())
        {
            char poor = plain[count++];
            bool isCapitalised = char.IsAsciiLetterUpper(poor) && rich.Value == char.ToLowerInvariant(poor);
            bool isLowered = char.IsAsciiLetterLower(poor) && rich.Value == char.ToUpperInvariant(poor);
            if (poor == '_' || rich.Value == poor || isCapitalised)
            {
                name.Append(rich.ToString());
            }
            else if (rich.Value == '_' || isLowered)
            {
                name.Append(poor);
            }
            else
            {
                return null;
            }
        }

        return name.Append(plain.AsSpan(count)).ToString();
    }
}
