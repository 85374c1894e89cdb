using System.Diagnostics;
using DiscLock.Windows.Processes;

namespace DiscLock.Tests.Windows;

/// <summary>A test on the stand-in driver's first drive.</summary>
public abstract class DriverTest : IDisposable
{
    protected const string Drive = "R:";

    protected static readonly string ProbePath = Child.Resolve("probe"), DisclockPath = Child.Resolve("disclock");

    protected TestDriver Driver { get; } = new();

    public void Dispose()
    {
        Driver.Dispose();

        // A keeper or a handle store that stayed would be a leak, and would disturb the next test.
        Eventually.True(() => Process.GetProcessesByName("disclock").Length == 0 && HandleStores().Length == 0);
        GC.SuppressFinalize(this);
    }

    protected static Process[] HandleStores() =>
        [.. Process.GetProcessesByName("cmd").Where(process => ProcessInfo.Of(process.Id, out _) is { } known && Suspension.Holds(known.Pid, known.StartTag))];
}
