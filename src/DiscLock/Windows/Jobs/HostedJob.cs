using System.Diagnostics;
using DiscLock.Backend;
using DiscLock.Threading;
using DiscLock.Windows.Holding;
using DiscLock.Windows.Native;
using DiscLock.Windows.Processes;
using DiscLock.Windows.Turns;

namespace DiscLock.Windows.Jobs;

/// <summary>The jobs of <c>DriveLock.Start</c>. The host holds the lock for them, and if it dies, what they have inherited does.</summary>
internal static class HostedJob
{
    public static Process Start(WindowsLock held, ProcessStartInfo start)
    {
        lock (held.Mutex)
        {
            ObjectDisposedException.ThrowIf(held.IsClosed, typeof(WindowsLock));
            if (held.Parts.Unlock is null)
            {
                held.Share();
                held.Store();
                SafeFileHandle unlock = Handles.Duplicate(held.Parts.Unlock!.DangerousGetHandle());
                OwnThread.Start("disclock-unlock", () => ServeUnlock(held, unlock));
            }

            if (held.Protection.HasFlag(Protection.AllAccess))
            {
                held.Warnings.Add($"under the driver's lock, a started program gets the drive only through DiscLock or {WindowsLock.HandleVariable}; for an unmodified one, take an advisory lock");
            }

            using var variables = new AddedVariables(start, WindowsLock.Variables([held], name => start.Environment.TryGetValue(name, out string? value) ? value : null));
            using var inheritance = new Inheritance(held.Heritage);
            return Process.Start(start)!;
        }
    }

    private static void ServeUnlock(WindowsLock held, SafeFileHandle unlock)
    {
        using (unlock)
        {
            Handles.WaitAny([unlock], null);
        }

        // Someone who has joined the lock is using the drive, and must not get a rival.
        while (!held.IsClosed)
        {
            using SafeFileHandle? innerTurn = NamedObjects.Create(held.Record.InnerTurnName);
            if (innerTurn is null)
            {
                Thread.Sleep(Errors.Poll);
            }
            else
            {
                held.Dispose();
            }
        }
    }
}
