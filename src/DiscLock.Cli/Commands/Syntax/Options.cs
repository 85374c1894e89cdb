namespace DiscLock.Cli.Commands.Syntax;

/// <summary>Every option. Both parsers, the help and completion read this table.</summary>
internal static class Options
{
    public static readonly OptionSyntax
        Name = new(["--name"], "NAME", "The name that others see; by default, the command's"),
        NoWait = new(["--no-wait", "-n", "--nonblock", "--nonblocking", "--nb"], null, "Fail if the drive is busy; the default is to wait"),
        Timeout = new(["--timeout", "-w", "--wait"], "SECONDS", "Wait at most this long, such as 30, 0.5, 5m or 2h"),
        ConflictCode = new(["--conflict-exit-code", "-E"], "N", "Exit with N, not 75, when the drive is busy"),
        Any = new(["--any"], null, "Take the first free drive, not all of them"),
        WithDisc = new(["--with-disc"], null, "Count a drive with no disc as busy"),
        Disc = new(["--disc"], "KIND", "Take only such discs: audio, data, blank or unreadable, or several with commas"),
        Idle = new(["--idle"], null, "Count a program that merely has the drive open as busy"),
        Unmount = new(["--unmount"], null, "Unmount the disc first"),
        IgnoreMount = new(["--ignore-mount"], null, "Lock the drive even if its disc is mounted"),
        Advisory = new(["--advisory"], null, "Do not keep out mounts and burners; for a command that needs sudo"),
        Enforce = new(["--enforce"], null, "Linux, as root: have the kernel refuse everyone else's open; implies --idle"),
        Rescan = new(["--rescan"], null, "Linux, as root: have udev look at the disc again after release"),
        Exclusive = new(["--exclusive", "-x", "-e"], null, "Accepted as in flock; every lock is exclusive"),
        QuietWait = new(["--quiet", "-q"], null, "Say nothing of waiting or of a busy drive"),
        Verbose = new(["--verbose", "-v"], null, "Say what was taken, and what it keeps out"),
        Shell = new(["--command", "-c"], "STRING", "Have the shell run STRING, in place of -- COMMAND"),
        Close = new(["--close", "-o"], null, "Free the drive when the command ends, whatever it leaves running"),
        PassHandle = new(["--pass-handle"], null, "Windows: hold the driver's lock and let the command inherit the handle"),
        Eject = new(["--eject"], null, "Eject a disc when its job has ended"),
        Each = new(["--each"], "CHANNEL", description: null),
        Pid = new(["--pid"], "PID", "The process that owns the lock; by default, the one that called disclock"),
        Json = new(["--json"], null, "Print JSON, one object a line"),
        Quiet = new(["--quiet", "-q"], null, "Print nothing; exit 0 if free, 75 if locked or open, 76 if mounted");

    /// <summary>Those of every verb that takes a lock.</summary>
    public static OptionSyntax[] Locking => [Name, NoWait, Timeout, ConflictCode, Any, WithDisc, Disc, Idle, Unmount, IgnoreMount, Advisory, Enforce, Rescan, Exclusive, QuietWait, Verbose];
}
