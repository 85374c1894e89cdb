using System.Globalization;
using System.Text;

namespace DiscLock.Discs;

/// <summary>A 128-bit FNV-1a hash. The framework's hashes need OpenSSL on Linux, which the static command cannot load.</summary>
internal sealed class FnvHash
{
    private static readonly UInt128 Prime = (UInt128.One << 88) + 0x13B;

    private UInt128 hash = new(0x6C62272E07BB0142, 0x62B821756295C58D);

    public void Add(long number)
    {
        for (int shift = 0; shift < 64; shift += 8)
        {
            Mix((byte)(number >> shift));
        }
    }

    public void Add(string? text) => Add(Encoding.UTF8.GetBytes(text ?? ""));

    public void Add(ReadOnlySpan<byte> bytes)
    {
        Add(bytes.Length);
        foreach (byte value in bytes)
        {
            Mix(value);
        }
    }

    public override string ToString() => hash.ToString("x32", CultureInfo.InvariantCulture);

    private void Mix(byte value) => hash = unchecked((hash ^ value) * Prime);
}
