using System.Diagnostics;
using DiscLock.Backend;
using DiscLock.Threading;
using DiscLock.Windows.Jobs;
using DiscLock.Windows.Native;
using DiscLock.Windows.Turns;

namespace DiscLock.Windows.Holding;

/// <summary>Starts a job under some locks. It inherits them, so they outlive us, and a keeper holds them for those of its processes that inherit nothing.</summary>
internal static class JobStart
{
    /// <summary>Lists, between commas, the handles with the driver's lock that a process has inherited.</summary>
    public const string HandleVariable = "DISCLOCK_HANDLE";

    public const string Untracked = "Windows refused a job object, so the lock lasts only as long as the processes that inherit it";

    /// <summary>For a host that goes on with other work. The keeper is one of its threads.</summary>
    public static Process InHost(WindowsLock held, ProcessStartInfo start)
    {
        var job = JobObject.Create();
        Process process = Start([held], start, job, out List<LockCopy> copies);

        // Process.Start cannot start it suspended, and the host's other children must stay outside.
        if (!job.TryAdopt(process))
        {
            held.Warnings.Add(Untracked);
        }

        if (held.Protection.HasFlag(Protection.AllAccess))
        {
            held.Warnings.Add($"under the driver's lock, a started program gets the drive only through DiscLock or {HandleVariable}; for an unmodified one, take an advisory lock");
        }

        var keeper = new Keeper(copies, Handles.Duplicate(process.Handle), job, Environment.ProcessId) { Unlocked = held.Close };
        KeepOnThread(keeper, [held]);
        return process;
    }

    /// <summary>Starts the command. <paramref name="copies"/> are for its keeper, and <paramref name="job"/> is disposed on failure.</summary>
    public static Process Start(List<WindowsLock> locks, ProcessStartInfo start, JobObject job, out List<LockCopy> copies)
    {
        copies = [];
        try
        {
            copies.AddRange(locks.Select(held => held.Share()));
            using AddedVariables turns = Append(start, EnclosingLocks.Variable, '\n', [.. locks.Select(held => held.Record.Name)]);
            using AddedVariables handles = Append(start, HandleVariable, ',', [.. copies.Where(copy => copy.Device is not null).Select(copy => LockCopy.Number(copy.Device))]);
            using Inheritance inheritance = new([.. copies.SelectMany(copy => copy.Holding)]);
            return Process.Start(start)!;
        }
        catch
        {
            copies.ForEach(copy => copy.Dispose());
            job.Dispose();
            throw;
        }
    }

    public static void KeepOnThread(Keeper keeper, List<WindowsLock> locks)
    {
        locks.ForEach(held => held.Add(keeper));
        OwnThread.Start("disclock-keeper", () =>
        {
            keeper.Run();
            locks.ForEach(held => held.Remove(keeper));
            keeper.Dispose();
        });
    }

    private static AddedVariables Append(ProcessStartInfo start, string name, char separator, string[] more)
    {
        start.Environment.TryGetValue(name, out string? before);
        string value = string.Join(separator, string.IsNullOrEmpty(before) ? more : [before, .. more]);
        return more.Length == 0 ? new(start) : new(start, (name, value));
    }
}
