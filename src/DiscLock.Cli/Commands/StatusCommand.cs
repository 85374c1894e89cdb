using DiscLock.Cli.Output;

namespace DiscLock.Cli.Commands;

/// <summary><c>disclock status</c>.</summary>
internal static class StatusCommand
{
    public static int Execute(string[] spellings, bool json, bool quiet)
    {
        IReadOnlyList<DriveStatus> drives = OpticalDrives.GetStatus(CommandLine.Open(spellings));
        if (quiet)
        {
            return drives.Select(drive => drive.State).DefaultIfEmpty().Max() switch
            {
                DriveState.Free => 0,
                DriveState.Mounted => ExitCode.Mounted,
                _ => ExitCode.Busy,
            };
        }

        var text = new StatusText(Terminal.WantsColour);
        Terminal.Print(json ? Json.Status(drives) : spellings.Length == 0 ? text.Table(drives) : text.Stories(drives));
        return 0;
    }
}
