using DiscLock.Cli.Commands.Syntax;
using DiscLock.Cli.Locking;

namespace DiscLock.Cli.Commands;

/// <summary>Every verb, in the order of the help.</summary>
internal static class Verbs
{
    public static readonly Verb Run = new("run", Start)
    {
        Description = "Lock drives, run a command, and release them when it ends",
        Options = [.. Options.Locking, Options.Shell, Options.Close, Options.PassHandle, Options.Each],
        TakesCommand = true,
        Examples =
        [
            "disclock run --name Backup /dev/sr0 -- dd if=/dev/sr0 of=backup.iso",
            "disclock run --any --with-disc -w 5m sr0 sr1 -c 'eject \"$DISCLOCK_DRIVE\"'",
        ],
    };

    // A property, so that run does not pay for making the others.
    public static Verb[] All =>
    [
        Run,
        new("each", EachCommand.Execute)
        {
            Description = "Run a command once for each disc that goes in, until interrupted",
            Options =
            [
                Options.Eject, Options.Disc, Options.Name, Options.WithDisc, Options.Idle, Options.Unmount, Options.IgnoreMount, Options.Advisory, Options.Enforce,
                Options.Rescan, Options.Exclusive, Options.QuietWait, Options.Verbose, Options.Shell, Options.Close, Options.PassHandle,
            ],
            DriveIsOptional = true,
            TakesCommand = true,
            Examples =
            [
                "disclock each --eject --disc audio -- sh -c 'abcde -Nd \"$DISCLOCK_DRIVE\"'",
                "disclock each --eject --disc data sr0 sr1 -- ./image-disc",
            ],
        },
        new("hold", static parsed => HoldCommand.Execute(LockSyntax.Read(parsed, "disclock hold")))
        {
            Description = "Lock drives, print one line, and hold them until interrupted",
            Options = Options.Locking,
            Examples = ["disclock hold --name \"Cleaning the lens\" /dev/sr0", "disclock hold --no-wait --unmount sr0 sr1"],
        },
        new("lock", static parsed => LockCommand.Execute(LockSyntax.Read(parsed, "disclock lock"), LockSyntax.Pid(parsed)))
        {
            Description = "Lock drives for the calling script, until it unlocks them or ends",
            Options = [.. Options.Locking, Options.Pid],
            Examples = ["disclock lock --name Backup /dev/sr0 || exit", "(disclock lock --pid $BASHPID --with-disc sr0 && abcde) &"],
        },
        new("unlock", static parsed => UnlockCommand.Execute([.. parsed.Drives]))
        {
            Description = "Give up drives that this script or job holds",
            Examples = ["disclock unlock /dev/sr0", "disclock unlock \"$DISCLOCK_DRIVE\" && flac ./*.wav"],
        },
        new("status", static parsed => StatusCommand.Execute([.. parsed.Drives], parsed.Has(Options.Json), parsed.Has(Options.Quiet)))
        {
            Description = "Show who has each drive, and who is waiting for it",
            Options = [Options.Json, Options.Quiet],
            DriveIsOptional = true,
            Examples = ["disclock status", "disclock status --quiet /dev/sr0 && eject /dev/sr0"],
        },
        new("watch", static parsed => WatchCommand.Execute([.. parsed.Drives], parsed.Has(Options.Json)))
        {
            Description = "Print a line for each lock, mount, disc or drive that comes or goes",
            Options = [Options.Json],
            DriveIsOptional = true,
            Examples = ["disclock watch", "disclock watch --json /dev/sr0 >>drive.log"],
        },
    ];

    public static Verb? Find(string name) => name == Run.Name ? Run : Array.Find(All, verb => verb.Name == name);

    private static int Start(Arguments parsed)
    {
        string[] command = JobSyntax.Read(parsed, out string name);
        LockRequest request = LockSyntax.Read(parsed, name);
        return parsed[Options.Each] is { } channel ? EachCommand.Visit(request, command, channel) : RunCommand.Execute(request, command);
    }
}
