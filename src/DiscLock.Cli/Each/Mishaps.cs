using System.Diagnostics;
using DiscLock.Cli.Output;

namespace DiscLock.Cli.Each;

/// <summary>What keeps one drive from being served. Each kind is said once, and the drive is tried again ever more slowly.</summary>
internal sealed class Mishaps
{
    private static readonly TimeSpan FirstPause = TimeSpan.FromMilliseconds(250), LongestPause = TimeSpan.FromSeconds(15);

    // Somebody may be standing by, who has just unmounted the disc.
    private static readonly TimeSpan LongestPauseForMount = TimeSpan.FromSeconds(2);

    private readonly HashSet<int> said = [];
    private TimeSpan pause;
    private long since;

    public TimeSpan TimeToNextTry => pause - Stopwatch.GetElapsedTime(since);

    /// <param name="code">The exit code that <c>run</c> has for this kind.</param>
    /// <param name="message">Its cause, or null for what is not worth a line.</param>
    public void Add(int code, string? message)
    {
        if (message is not null && said.Add(code))
        {
            Terminal.Say(message);
        }

        TimeSpan longest = code == ExitCode.Mounted ? LongestPauseForMount : LongestPause;
        pause = TimeSpan.FromTicks(Math.Clamp(2 * pause.Ticks, FirstPause.Ticks, longest.Ticks));
        since = Stopwatch.GetTimestamp();
    }

    /// <summary>The drive works again, so the next mishap is news.</summary>
    public void Clear()
    {
        said.Clear();
        pause = TimeSpan.Zero;
    }
}
