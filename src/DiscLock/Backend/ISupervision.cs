using System.Runtime.InteropServices;

namespace DiscLock.Backend;

/// <summary>What <c>each</c> needs of the system to run this program again, once for each disc.</summary>
internal interface ISupervision
{
    /// <summary>Looks for a job's program, as <see cref="Platform.PrepareCommand"/> will.</summary>
    /// <exception cref="JobException">The command cannot be found or run.</exception>
    void CheckCommand(JobRequest request);

    /// <summary>Starts this program again, with our stdout and stderr and no stdin.</summary>
    /// <param name="arguments">Makes its arguments, given the address for <see cref="Connect"/>.</param>
    /// <exception cref="IOException">It cannot be started.</exception>
    IChild Start(Func<string, string[]> arguments);

    /// <summary>In the process that was started, takes the channel, so that no job inherits it. Null if the address leads to none.</summary>
    IChannel? Connect(string address);

    /// <summary>Ends this process as the signal would have. Where that cannot be done, returns the exit code that stands for it.</summary>
    int EndBy(PosixSignal signal);
}

/// <summary>A process that <see cref="ISupervision.Start"/> started.</summary>
internal interface IChild : IDisposable
{
    IChannel Channel { get; }

    /// <summary>Makes a signal that we got reach it and its job, once. Any thread may call this until it is disposed.</summary>
    void PassOn(PosixSignal signal);

    /// <summary>Its exit code, or 128 + its signal. Null if the system has not kept that.</summary>
    int? WaitForExit();
}
