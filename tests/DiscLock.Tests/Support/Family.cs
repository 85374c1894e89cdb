using DiscLock.Linux.Processes;

namespace DiscLock.Tests.Support;

/// <summary>The processes of one <c>disclock run</c> on Linux.</summary>
public static class Family
{
    /// <summary>The one that the user started, its guard and its keeper.</summary>
    public static int[] Of(Child run)
    {
        int[] all = [.. ProcessInfo.WithHelpers(run.Pid)];
        Assert.Equal(["drive-guard", "drive-keeper"], all[1..].Select(pid => ProcessInfo.Read(pid).Command));
        return all;
    }

    public static int Member(Child run, string role) => Of(run)[Array.IndexOf(["front", "guard", "keeper"], role)];

    public static bool Lives(int pid) => ProcessInfo.Read(pid) is { IsZombie: false };

    public static void Signal(int pid, string name) => Child.Sh("kill -s \"$1\" -- \"$2\"", name, $"{pid}").Is(0);

    public static void Kill(int pid)
    {
        Signal(pid, "KILL");
        Eventually.True(() => !Lives(pid));
    }
}
