using DiscLock.Internal;

namespace DiscLock.Cli.Windows;

/// <summary>This program as the keeper that <c>run</c> and <c>lock</c> start.</summary>
internal static class WindowsKeeper
{
    public static bool IsInvocation(string[] arguments) => OperatingSystem.IsWindows() && arguments is [WindowsJobs.KeeperVerb, _, _, _, ..];

    public static int Run(string[] arguments)
    {
        try
        {
            WindowsJobs.Keep(arguments[1..]);
            return 0;
        }
        catch (Exception failure) when (failure is FormatException or OverflowException or IndexOutOfRangeException)
        {
            throw new ExitException(ExitCode.Usage, $"{WindowsJobs.KeeperVerb} is for disclock's own use");
        }
    }
}
