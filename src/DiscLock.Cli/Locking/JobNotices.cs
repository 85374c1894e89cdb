using DiscLock.Cli.Output;
using DiscLock.Internal;

namespace DiscLock.Cli.Locking;

/// <summary>What <c>run</c> warns of while and after its command runs.</summary>
internal static class JobNotices
{
    public static void WarnOfLoss(DriveLock held) => Terminal.Warn($"{held.Drive.Path} was unplugged; its lock is lost");

    public static void WarnWhenLost(List<DriveLock> locks) => locks.ForEach(held => held.Lost.Register(() => WarnOfLoss(held)));

    public static void WarnOfLeftovers(string path, IReadOnlyList<DriveOpener> left)
    {
        string who = left.Count == 0 ? "a background process" : Phrases.Processes(left);
        Terminal.Warn($"{path} stays locked: the command left {who} running, which inherited the lock; --close would free it");
    }
}
