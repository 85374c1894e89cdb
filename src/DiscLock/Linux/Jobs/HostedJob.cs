using System.Diagnostics;
using System.Globalization;
using System.Runtime.InteropServices;
using DiscLock.Backend;
using DiscLock.Linux.Drives;
using DiscLock.Linux.HandOver;
using DiscLock.Linux.Monitoring;
using DiscLock.Linux.Processes;
using DiscLock.Threading;

namespace DiscLock.Linux.Jobs;

/// <summary>The job of a <c>DriveLock.Start</c>. It is let in as a command's is, but nothing about the host process may change.</summary>
internal static class HostedJob
{
    public static Process Start(PublishedLock held, ProcessStartInfo start)
    {
        start.Environment.TryGetValue(Membership.Variable, out string? outer);
        string inode = held.Inode.ToString(CultureInfo.InvariantCulture);
        using var variables = new AddedVariables(start, (Membership.Variable, outer is null ? inode : $"{outer},{inode}"));
        if (held.Kernel is not IMonitored device)
        {
            return Process.Start(start)!;
        }

        device.Monitor.CatchUp();
        bool lacksClaims = held.Options.Advisory && (held.Kernel.Protection & (Protection.ExclusiveOpens | Protection.GenericExclusiveOpens)) == 0;
        bool borrowsClaims = held.Options.Advisory && (lacksClaims || device.Claims.Count > 0);
        if (device.Claims.Count == 0 && !borrowsClaims)
        {
            return Process.Start(start)!;
        }

        // The first start makes the runtime's signal thread, which must not inherit the filter.
        if (!OperatingSystem.IsWindows())
        {
            PosixSignalRegistration.Create(PosixSignal.SIGCHLD, static _ => { }).Dispose();
        }

        using var launcher = new FilteredLauncher(SearchPath.Find(start.FileName));
        if (launcher.Obstacle is { } obstacle)
        {
            held.Warnings.Add($"mounts and exclusive opens of {held.Drive.Path} are not kept out while a started program runs: {obstacle}");
            return StartBesideClaims(held, device, start);
        }

        Serve(held, launcher.Listener!, launcher.DisarmsSetuid);
        Action? endClaims = borrowsClaims ? device.ClaimForJob() : null;
        if (borrowsClaims && endClaims is null)
        {
            return Process.Start(start)!;
        }

        Process? process = null;
        try
        {
            ProcessEnd? end = null;
            launcher.Launch(
                () =>
                {
                    process = Process.Start(start)!;
                    end = ProcessEnd.Of(process.Id);
                },
                awaitEnd: () => After(end!, endClaims));
            return process!;
        }
        catch
        {
            endClaims?.Invoke();
            throw;
        }
    }

    private static void Serve(PublishedLock held, SafeFileHandle listener, bool disarmsSetuid) => OwnThread.Start("disclock-serve", () =>
    {
        new CallRouter([held], disarmsSetuid ? held.Warnings.Add : null).Serve(listener);
        listener.Dispose();
    });

    /// <summary>Without a filter, the only way in is for the claims to be gone all the while.</summary>
    private static Process StartBesideClaims(PublishedLock held, IMonitored device, ProcessStartInfo start)
    {
        var ended = new TaskCompletionSource();
        device.Monitor.StepAside(static _ => true, new Borrower(Environment.ProcessId, () => ended.Task.IsCompleted, held.Includes) { Mounts = true });
        try
        {
            Process process = Process.Start(start)!;
            ProcessEnd end = ProcessEnd.Of(process.Id);
            OwnThread.Start("disclock-job", () => After(end, TakeBack));
            return process;
        }
        catch
        {
            TakeBack();
            throw;
        }

        void TakeBack()
        {
            ended.SetResult();
            device.Monitor.Wake();
        }
    }

    private static void After(ProcessEnd end, Action? action)
    {
        using (end)
        {
            end.Wait();
        }

        action?.Invoke();
    }
}
