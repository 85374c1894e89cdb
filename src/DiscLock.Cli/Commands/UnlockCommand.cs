using DiscLock.Cli.Output;
using DiscLock.Internal;

namespace DiscLock.Cli.Commands;

/// <summary><c>disclock unlock</c>.</summary>
internal static class UnlockCommand
{
    /// <summary>Tries every drive, and returns the code of the first that fails.</summary>
    public static int Execute(string[] spellings) => CommandLine.Open(spellings).ConvertAll(Unlock).Find(code => code != 0);

    private static int Unlock(OpticalDrive drive)
    {
        try
        {
            switch (Locks.UnlockEnclosing(drive))
            {
                case null:
                    Terminal.Say($"{drive.Path} is not locked");
                    return ExitCode.NotLocked;
                case false:
                    Terminal.Warn($"{drive.Path} stays locked until the other jobs that have joined this lock end");
                    break;
            }

            return 0;
        }
        catch (DriveLockException refusal)
        {
            Terminal.Say(refusal.Message);
            return ExitCode.Of(refusal.Reason);
        }
    }
}
