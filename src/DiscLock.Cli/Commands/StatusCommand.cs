using System.CommandLine;
using DiscLock.Cli.Output;

namespace DiscLock.Cli.Commands;

/// <summary><c>disclock status</c>.</summary>
internal static class StatusCommand
{
    public static Command Define()
    {
        Argument<string[]> drives = CommandLine.Drives(required: false);
        Option<bool> json = LockSyntax.Flag("--json", "Print JSON");
        Option<bool> quiet = LockSyntax.Flag("--quiet", "Print nothing; exit 0 if free, 75 if locked or open, 76 if mounted", "-q");
        var status = new Command("status", "Show who has each drive") { drives, json, quiet };
        status.SetAction(parsed => Execute(parsed.GetValue(drives) ?? [], parsed.GetValue(json), parsed.GetValue(quiet)));
        return status;
    }

    private static int Execute(string[] spellings, bool json, bool quiet)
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
