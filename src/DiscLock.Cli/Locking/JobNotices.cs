using DiscLock.Cli.Output;
using DiscLock.Internal;

namespace DiscLock.Cli.Locking;

/// <summary>What <c>run</c> warns of while and after its command runs.</summary>
internal static class JobNotices
{
    public static void WarnOfLoss(DriveLock held) => Terminal.Warn($"{held.Drive.Path} was unplugged; its lock is lost");

    public static void WarnWhenLost(List<DriveLock> locks) => locks.ForEach(held => held.Lost.Register(() => WarnOfLoss(held)));

    /// <summary>Call it after closing our own copies of the locks.</summary>
    public static void WarnOfLeftovers(List<DriveLock> locks)
    {
        List<OpticalDrive> kept = locks.ConvertAll(held => held.Drive).FindAll(drive => drive.Guarded.Peek()?.Diagnosed().Holder?.Pid == Environment.ProcessId);
        foreach (DriveStatus drive in OpticalDrives.GetStatus(kept))
        {
            string who = drive.Openers.Count == 0 ? "a background process" : Phrases.Processes(drive.Openers);
            Terminal.Warn($"{drive.Path} stays locked: the command left {who} running, which inherited the lock");
        }
    }
}
