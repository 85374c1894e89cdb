namespace DiscLock;

/// <summary>Makes a stranger's text fit to be the name of a file.</summary>
internal static class SafeName
{
    /// <summary>The result names nothing outside its folder, is not hidden, and is not taken for an option.</summary>
    public static string From(string text, bool forWindows)
    {
        char[] name = text.ToCharArray();
        for (int i = 0; i < name.Length; i++)
        {
            bool isUnsafe = name[i] is '/' or '\\'
                || char.IsControl(name[i])
                || (i == 0 && name[i] is '.' or '-')
                || (forWindows && name[i] is ':' or '*' or '?' or '"' or '<' or '>' or '|');
            name[i] = isUnsafe ? '_' : name[i];
        }

        string safe = new(name);
        return forWindows && IsWindowsDevice(safe) ? $"_{safe}" : safe;
    }

    // Windows takes these for devices in every folder, and with any extension.
    private static bool IsWindowsDevice(string name) => name.Split('.')[0].TrimEnd(' ').ToUpperInvariant()
        is "CON" or "PRN" or "AUX" or "NUL" or "CONIN$" or "CONOUT$"
        or ['C', 'O', 'M', (>= '1' and <= '9') or '¹' or '²' or '³']
        or ['L', 'P', 'T', (>= '1' and <= '9') or '¹' or '²' or '³'];
}
