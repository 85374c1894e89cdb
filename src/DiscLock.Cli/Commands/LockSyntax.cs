using System.CommandLine;
using System.Globalization;
using DiscLock.Cli.Locking;
using DiscLock.Internal;

namespace DiscLock.Cli.Commands;

/// <summary>The arguments that <c>run</c> and <c>hold</c> share.</summary>
internal sealed class LockSyntax
{
    private readonly Argument<string[]> drives = CommandLine.Drives(required: true);
    private readonly Option<string> name = new("--name") { HelpName = "NAME", Description = "The name that others see; by default, the command's" };
    private readonly Option<bool> noWait = Flag("--no-wait", "Fail if the drive is busy", "-n", "--nonblock");
    private readonly Option<string> timeout = new("--timeout", "-w") { HelpName = "SECONDS", Description = "Wait at most this long; fractions are allowed" };
    private readonly Option<string> conflictCode = new("--conflict-exit-code", "-E") { HelpName = "N", Description = "Exit with N, not 75, when the drive is busy" };
    private readonly Option<bool> unmount = Flag("--unmount", "Unmount the disc first");
    private readonly Option<bool> ignoreMount = Flag("--ignore-mount", "Lock the drive even if its disc is mounted");
    private readonly Option<bool> advisory = Flag("--advisory", "Leave the kernel's claim free, for a command that mounts the disc or needs sudo");
    private readonly Option<bool> idle = Flag("--idle", "Count a program that merely has the drive open as busy");
    private readonly Option<bool> enforce = Flag("--enforce", "Linux, as root: have the kernel refuse everyone else's open; implies --idle");
    private readonly Option<bool> any = Flag("--any", "Take the first free drive, not all of them");
    private readonly Option<bool> rescan = Flag("--rescan", "Linux, as root: have udev look at the disc again after release");
    private readonly Option<bool> passHandle = Flag("--pass-handle", "Windows: hold the driver's lock and let the command inherit the handle");
    private readonly Option<bool> verbose = Flag("--verbose", "Say what was taken, and what it keeps out", "-v");

    public LockSyntax(Command command)
    {
        command.Add(drives);
        foreach (Option option in (Option[])[name, noWait, timeout, conflictCode, unmount, ignoreMount, advisory, idle, enforce, any, rescan, passHandle, verbose])
        {
            if (option != passHandle || command.Name == "run")
            {
                command.Add(option);
            }
        }
    }

    /// <summary>An option without a value, so that it cannot swallow a drive named <c>true</c>.</summary>
    public static Option<bool> Flag(string name, string description, params string[] aliases) => new(name, aliases) { Description = description, Arity = ArgumentArity.Zero };

    public LockRequest Read(ParseResult parsed, string defaultName)
    {
        string verb = parsed.CommandResult.Command.Name;
        string? given = parsed.GetValue(name);
        if (given is not null && Phrases.NameFault(given) is { } fault)
        {
            throw new ExitException(ExitCode.Usage, $"bad --name: {fault}; {Phrases.NameRule}");
        }

        if (parsed.GetValue(unmount) && parsed.GetValue(ignoreMount))
        {
            throw CommandLine.Usage(verb, "--unmount and --ignore-mount exclude each other");
        }

        TimeSpan? limit = Seconds(verb, parsed.GetValue(timeout));
        var options = new LockOptions
        {
            Timeout = parsed.GetValue(noWait) ? TimeSpan.Zero : limit,
            Unmount = parsed.GetValue(unmount),
            IgnoreMount = parsed.GetValue(ignoreMount),
            Advisory = parsed.GetValue(advisory),
            Idle = parsed.GetValue(idle),
            Enforce = parsed.GetValue(enforce),
            Rescan = parsed.GetValue(rescan),
            Waiting = LockRequest.SayWaiting,
        };
        return new LockRequest(parsed.GetRequiredValue(drives), given ?? defaultName, options)
        {
            ConflictCode = Code(verb, parsed.GetValue(conflictCode)),
            Any = parsed.GetValue(any),
            PassHandle = parsed.GetValue(passHandle),
            Verbose = parsed.GetValue(verbose),
        };
    }

    private static TimeSpan? Seconds(string verb, string? text) =>
        text is null ? null
        : double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double seconds) && seconds >= 0 && double.IsFinite(seconds)
            ? TimeSpan.FromSeconds(Math.Min(seconds, uint.MaxValue))
            : throw CommandLine.Usage(verb, $"bad --timeout '{text}': give seconds that are not negative, such as 30 or 0.5");

    private static int Code(string verb, string? text) =>
        text is null ? ExitCode.Busy
        : byte.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out byte code) ? code
        : throw CommandLine.Usage(verb, $"bad --conflict-exit-code '{text}': give a number from 0 to 255");
}
