using DiscLock.Backend;

namespace DiscLock.Cli;

/// <summary>Our own exit codes: those of <c>sysexits.h</c> where it has one, and those of <c>env</c>.</summary>
internal static class ExitCode
{
    public const int NotLocked = 1;
    public const int Usage = 64, NoSuchDrive = 66, Unsupported = 69, IoError = 74, Busy = 75, Mounted = 76, Permission = 77;
    public const int CannotRun = 126, NotFound = 127, Signalled = 128;

    public static int Of(DriveLockReason reason) => reason switch
    {
        DriveLockReason.Busy => Busy,
        DriveLockReason.Mounted => Mounted,
        DriveLockReason.Denied => Permission,
        DriveLockReason.Absent => NoSuchDrive,
        DriveLockReason.Unsupported => Unsupported,
        _ => IoError,
    };

    public static int Of(JobFailure failure) => failure switch
    {
        JobFailure.NotFound => NotFound,
        JobFailure.CannotRun => CannotRun,
        _ => Usage,
    };
}

/// <summary>Ends the program with a message, or silently if that is empty.</summary>
internal sealed class ExitException(int code, string message) : Exception(message)
{
    public int Code => code;
}
