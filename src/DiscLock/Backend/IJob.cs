namespace DiscLock.Backend;

/// <summary>
/// What the command holds locks for: the command of <c>run</c> with its descendants, or the process that called <c>lock</c>.
/// It is made before the wait for the drives, so that a slip is reported at once and a released drive does not stand idle.
/// </summary>
internal interface IJob : IDisposable
{
    /// <summary>The options to take its locks with, given those that the user asked for.</summary>
    LockOptions Adapt(LockOptions asked);

    /// <summary>Keeps the locks for as long as the job lives, and returns the exit code for the user. Releasing them is now its task.</summary>
    /// <param name="locks">Taken with the options from <see cref="Adapt"/>.</param>
    /// <param name="variables">What a command finds in its environment.</param>
    /// <exception cref="JobException">The job could not be started. The locks are released.</exception>
    int Run(List<JobLock> locks, (string Name, string Value)[] variables);
}
