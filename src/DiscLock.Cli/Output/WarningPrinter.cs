namespace DiscLock.Cli.Output;

/// <summary>Says each warning of a lock once: those that it has, and those that come later.</summary>
internal sealed class WarningPrinter
{
    private readonly List<string> said = [];

    public static void Follow(DriveLock held)
    {
        // Listening first misses nothing, but a warning that comes in between is then seen twice.
        var printer = new WarningPrinter();
        held.WarningAdded += (_, warning) => printer.Say(warning);
        foreach (string warning in held.Warnings)
        {
            printer.Say(warning);
        }
    }

    private void Say(string warning)
    {
        lock (said)
        {
            if (!said.Contains(warning))
            {
                said.Add(warning);
                Terminal.Warn(warning);
            }
        }
    }
}
