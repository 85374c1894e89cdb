using System.Globalization;

namespace DiscLock.Linux.Native;

/// <summary>A major and a minor.</summary>
internal readonly record struct DeviceNumber(uint Major, uint Minor)
{
    public static DeviceNumber? Parse(ReadOnlySpan<char> text, NumberStyles style = NumberStyles.None) =>
        text.IndexOf(':') is > 0 and var colon
        && uint.TryParse(text[..colon], style, CultureInfo.InvariantCulture, out uint major)
        && uint.TryParse(text[(colon + 1)..], style, CultureInfo.InvariantCulture, out uint minor)
            ? new(major, minor)
            : null;

    public override string ToString() => $"{Major}:{Minor}";
}
