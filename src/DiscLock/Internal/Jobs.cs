using DiscLock.Backend;
using DiscLock.Discs;

namespace DiscLock.Internal;

/// <summary>The command's way to this system's jobs.</summary>
internal static class Jobs
{
    public static ISupervision Supervision => CurrentPlatform.Instance.Supervision;

    /// <inheritdoc cref="Platform.Enter"/>
    public static int Enter(string[] arguments, Func<string[], int> main, Action<string> warn) => CurrentPlatform.Instance.Enter(arguments, main, warn);

    /// <inheritdoc cref="Platform.PrepareCommand"/>
    public static IJob PrepareCommand(JobRequest request, List<OpticalDrive> drives) =>
        CurrentPlatform.Instance.PrepareCommand(request, drives.ConvertAll(static drive => drive.Handle));

    /// <inheritdoc cref="Platform.PrepareOwner"/>
    public static IJob PrepareOwner(int? pid, Action<string> warn) => CurrentPlatform.Instance.PrepareOwner(pid, warn);

    /// <summary>Runs a job under its locks, and tells it of their drives.</summary>
    public static int Run(IJob job, List<DriveLock> locks) => job.Run(
        locks.ConvertAll(static held => new JobLock(held.Drive.Path, held.Held)),
        Variables(locks));

    /// <summary>What a command is told of its drives and, if it asked for one, of the first drive's disc.</summary>
    private static (string Name, string Value)[] Variables(List<DriveLock> locks) =>
        JobEnvironment.For(locks.ConvertAll(static held => held.Drive.Path), locks[0].Held.Disc ?? (locks[0].IsForDisc ? ReadDisc(locks[0]) : null));

    /// <summary>Reads the disc afresh, and keeps it for the job's variables. One that the wait has just given up on gets no second minute.</summary>
    public static Disc? ReadDiscForJob(DriveLock held, CancellationToken cancellation) =>
        held.Held.Disc = held.Held.Disc is { Kind: DiscKind.Unreadable } unreadable ? unreadable : held.GetDisc(cancellation);

    /// <summary>
    /// Whether a pressed disc has gone in under this lock. Neither sign alone rules out a burn: a script may
    /// eject its burn and load it again, and some drives call a finalized disc a pressed one.
    /// </summary>
    public static bool HasTakenPressedDisc(DriveLock held) => held.Held.WasSeenEmpty && DiscReader.IsPressed(held.Held.Target);

    private static Disc? ReadDisc(DriveLock held)
    {
        try
        {
            return held.GetDisc();
        }
        catch (DriveLockException failure)
        {
            held.Held.Warnings.Add($"the command is not told what disc is in {held.Drive.Path}: {failure.Message}");
            return null;
        }
    }
}
