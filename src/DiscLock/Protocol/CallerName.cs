namespace DiscLock;

/// <summary>The rule for the name under which a drive is locked.</summary>
public static class CallerName
{
    /// <summary>The most characters that a name may have.</summary>
    public const int MaxLength = 63;

    private const string Rule = "a name is 1 to 63 characters of A-Z a-z 0-9 space . , : ; - _";

    /// <summary>Whether <paramref name="name"/> is 1 to 63 characters of <c>A-Z a-z 0-9 space . , : ; - _</c>.</summary>
    /// <param name="name">The name to check.</param>
    public static bool IsValid(string? name) => name is not null && Fault(name) is null;

    /// <summary>Makes a valid name of any text: other characters become <c>_</c>, and the rest is cut off.</summary>
    /// <param name="text">For example, a file name.</param>
    public static string From(string text)
    {
        ArgumentNullException.ThrowIfNull(text);
        char[] name = text.ToCharArray(0, Math.Min(text.Length, MaxLength));
        for (int i = 0; i < name.Length; i++)
        {
            name[i] = IsAllowed(name[i]) ? name[i] : '_';
        }

        return name.Length == 0 ? "_" : new string(name);
    }

    internal static bool IsValid(ReadOnlySpan<byte> name)
    {
        foreach (byte b in name)
        {
            if (!IsAllowed((char)b))
            {
                return false;
            }
        }

        return name.Length is > 0 and <= MaxLength;
    }

    /// <summary>What is wrong with a name, the rule, and the nearest valid name; or null.</summary>
    internal static string? Problem(string name) => Fault(name) is { } fault ? $"{fault}; {Rule}{(name.Length == 0 ? "" : $"; try \"{From(name)}\"")}" : null;

    /// <summary>What is wrong with a name, or null.</summary>
    internal static string? Fault(string name)
    {
        foreach (char c in name)
        {
            if (!IsAllowed(c))
            {
                return c is > ' ' and <= '~' ? $"it contains '{c}'" : $"it contains U+{(int)c:X4}";
            }
        }

        return name.Length switch
        {
            0 => "it is empty",
            > MaxLength => $"it has {name.Length} characters",
            _ => null,
        };
    }

    internal static void Require(string name)
    {
        ArgumentNullException.ThrowIfNull(name);
        if (Problem(name) is { } problem)
        {
            throw new ArgumentException($"Bad caller name: {problem}", nameof(name));
        }
    }

    private static bool IsAllowed(char c) => char.IsAsciiLetterOrDigit(c) || c is ' ' or '.' or ',' or ':' or ';' or '-' or '_';
}
