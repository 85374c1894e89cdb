namespace DiscLock.Backend;

/// <summary>What <c>run</c> is to start.</summary>
/// <param name="Command">The program and its arguments.</param>
/// <param name="Options">What the user asked of the locks.</param>
/// <param name="Warn">Tells the user what does not work as usual. Any thread may call it.</param>
internal sealed record JobRequest(string[] Command, LockOptions Options, Action<string> Warn)
{
    /// <summary>Whether the locks end with the command, whatever it leaves running.</summary>
    public bool Close { get; init; }

    /// <summary>Whether the command is to inherit the handle that has the driver's lock.</summary>
    public bool PassHandle { get; init; }

    /// <summary>Told how the locks differ from what a user may expect. Null unless that was asked for.</summary>
    public Action<string>? Explain { get; init; }

    /// <summary>Told the path of a drive that is unplugged under the job. Any thread may call it.</summary>
    public Action<string>? Lost { get; init; }

    /// <summary>
    /// Called with the command's exit code once the whole job has ended. The locks that
    /// the job has not given up are still held, and can be used, until it returns.
    /// </summary>
    public Action<int>? Ended { get; init; }
}
