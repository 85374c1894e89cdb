using System.Globalization;
using DiscLock.Cli.Commands.Syntax;
using DiscLock.Cli.Locking;

namespace DiscLock.Cli.Commands;

/// <summary>Reads the options of a verb that takes a lock.</summary>
internal static class LockSyntax
{
    public static LockRequest Read(Arguments parsed, string defaultName)
    {
        string? name = parsed[Options.Name];
        if (name is not null && CallerName.Problem(name) is { } problem)
        {
            throw new ExitException(ExitCode.Usage, $"bad --name: {problem}");
        }

        if (parsed.Has(Options.Unmount) && parsed.Has(Options.IgnoreMount))
        {
            throw parsed.Verb.Usage("--unmount and --ignore-mount exclude each other");
        }

        TimeSpan? limit = Timeout(parsed);
        var options = new LockOptions
        {
            Timeout = parsed.Has(Options.NoWait) ? TimeSpan.Zero : limit,
            Unmount = parsed.Has(Options.Unmount),
            IgnoreMount = parsed.Has(Options.IgnoreMount),
            Advisory = parsed.Has(Options.Advisory),
            Idle = parsed.Has(Options.Idle),
            Enforce = parsed.Has(Options.Enforce),
            Rescan = parsed.Has(Options.Rescan),
            WithDisc = parsed.Has(Options.WithDisc),
            DiscKinds = DiscKinds(parsed),
            Waiting = parsed.Has(Options.QuietWait) ? null : parsed.Has(Options.Each) ? EachCommand.SayWaiting : LockRequest.SayWaiting,
        };
        return new LockRequest([.. parsed.Drives], name ?? defaultName, options)
        {
            ConflictCode = ConflictCode(parsed),
            Any = parsed.Has(Options.Any),
            PassHandle = parsed.Has(Options.PassHandle),
            Close = parsed.Has(Options.Close),
            Verbose = parsed.Has(Options.Verbose),
            Quiet = parsed.Has(Options.QuietWait),
        };
    }

    public static int? Pid(Arguments parsed) => parsed[Options.Pid] switch
    {
        null => null,
        var text when int.TryParse(text.Trim(), NumberStyles.None, CultureInfo.InvariantCulture, out int pid) && pid > 0 => pid,
        var text => throw parsed.Verb.Usage($"bad --pid '{text}': give the number of a running process, such as $BASHPID"),
    };

    /// <summary>Null without <c>--disc</c>.</summary>
    public static DiscKind[]? DiscKinds(Arguments parsed) => parsed[Options.Disc] is not { } text ? null : Array.ConvertAll(text.Split(','), word => word.Trim().ToLowerInvariant() switch
    {
        "audio" => DiscKind.Audio,
        "data" => DiscKind.Data,
        "blank" => DiscKind.Blank,
        "unreadable" => DiscKind.Unreadable,
        _ => throw parsed.Verb.Usage($"bad --disc: '{word}' is no kind of disc; give audio, data, blank or unreadable, or several with commas"),
    });

    private static TimeSpan? Timeout(Arguments parsed)
    {
        if (parsed[Options.Timeout] is not { } text)
        {
            return null;
        }

        // The suffixes are those of timeout(1).
        ReadOnlySpan<char> number = text.AsSpan().Trim();
        int? unit = number switch { [.., 's'] => 1, [.., 'm'] => 60, [.., 'h'] => 3600, [.., 'd'] => 86400, _ => null };
        number = unit is null ? number : number[..^1];
        if (!double.TryParse(number, NumberStyles.Float, CultureInfo.InvariantCulture, out double count) || count < 0 || !double.IsFinite(count))
        {
            throw parsed.Verb.Usage($"bad --timeout '{text}': give seconds that are not negative, such as 30 or 0.5, or a time such as 5m, 2h or 1d");
        }

        return TimeSpan.FromSeconds(Math.Min(count * (unit ?? 1), uint.MaxValue));
    }

    private static int ConflictCode(Arguments parsed) => parsed[Options.ConflictCode] switch
    {
        null => ExitCode.Busy,
        var text when byte.TryParse(text.Trim(), NumberStyles.None, CultureInfo.InvariantCulture, out byte code) => code,
        var text => throw parsed.Verb.Usage($"bad --conflict-exit-code '{text}': give a number from 0 to 255"),
    };
}
