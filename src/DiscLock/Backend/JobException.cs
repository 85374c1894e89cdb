namespace DiscLock.Backend;

/// <summary>Why a job could not be started.</summary>
internal enum JobFailure
{
    /// <summary>There is no such program.</summary>
    NotFound,

    /// <summary>The program cannot be run.</summary>
    CannotRun,

    /// <summary>The process that was to own a lock is not there, or a keeper was started by hand.</summary>
    Usage,
}

/// <summary>A job could not be started.</summary>
internal sealed class JobException(JobFailure failure, string message) : Exception(message)
{
    public JobFailure Failure => failure;
}
