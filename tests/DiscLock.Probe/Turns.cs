using Microsoft.Win32.SafeHandles;

namespace DiscLock.TestProbe;

/// <summary>A library user in the soak test, which notes in the shared journal when it is inside a lock.</summary>
internal static class Turns
{
    /// <summary>Behaves as the soak's wrapped command does: prints its pid, and stays inside until stdin ends.</summary>
    public static string One(string path, string journal)
    {
        using var drive = OpticalDrive.Open(path);
        using SafeFileHandle notes = LinuxCalls.OpenForAppending(journal);
        Take(drive, notes, () =>
        {
            Console.WriteLine(Environment.ProcessId);
            Console.ReadLine();
        });
        return "done";
    }

    /// <summary>Takes turns until stdin ends, and then says what has piled up in this process.</summary>
    public static string Many(string path, string journal)
    {
        using var drive = OpticalDrive.Open(path);
        using SafeFileHandle notes = LinuxCalls.OpenForAppending(journal);
        using var end = new ManualResetEventSlim();
        Take(drive, notes, () => Console.WriteLine("started"));
        Console.ReadLine();
        (int, int) before = Leaks.Count();
        new Thread(() =>
        {
            Console.ReadLine();
            end.Set();
        }).Start();
        while (!end.Wait(200))
        {
            Take(drive, notes, () => Thread.Sleep(1));
        }

        return Leaks.Since(before);
    }

    private static void Take(OpticalDrive drive, SafeFileHandle notes, Action inside)
    {
        using DriveLock held = drive.LockAsync("Soak").Result;
        LinuxCalls.Append(notes, $"enter {Environment.ProcessId} {drive.Path}\n");
        inside();
        LinuxCalls.Append(notes, $"leave {Environment.ProcessId} {drive.Path}\n");
    }
}
