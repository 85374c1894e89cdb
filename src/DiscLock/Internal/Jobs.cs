using DiscLock.Backend;

namespace DiscLock.Internal;

/// <summary>The command's way to this system's jobs.</summary>
internal static class Jobs
{
    /// <inheritdoc cref="Platform.Enter"/>
    public static int Enter(string[] arguments, Func<string[], int> main) => CurrentPlatform.Instance.Enter(arguments, main);

    /// <inheritdoc cref="Platform.PrepareCommand"/>
    public static IJob PrepareCommand(JobRequest request, List<OpticalDrive> drives) =>
        CurrentPlatform.Instance.PrepareCommand(request, drives.ConvertAll(static drive => drive.Handle));

    /// <inheritdoc cref="Platform.PrepareOwner"/>
    public static IJob PrepareOwner(int? pid, Action<string> warn) => CurrentPlatform.Instance.PrepareOwner(pid, warn);

    /// <summary>Runs a job under its locks, and tells it of their drives.</summary>
    public static int Run(IJob job, List<DriveLock> locks) => job.Run(
        locks.ConvertAll(static held => new JobLock(held.Drive.Path, held.Held)),
        JobEnvironment.For(locks.ConvertAll(static held => held.Drive.Path)));
}
