using System.Diagnostics;
using System.Runtime.InteropServices;
using DiscLock.Backend;
using DiscLock.Internal;

namespace DiscLock.Cli.Each;

/// <summary>One <c>disclock run</c> that is sent to one disc, as <c>each</c> sees it. The other end is its <see cref="Visitor"/>.</summary>
internal sealed class Visit
{
    private readonly IChild process;
    private long started;

    /// <param name="arguments">Makes its command line, given the address of its channel.</param>
    /// <exception cref="IOException">It cannot be started.</exception>
    public Visit(Func<string, string[]> arguments) => process = Jobs.Supervision.Start(arguments);

    /// <summary>It only reads the disc, past any mount, and may start no job.</summary>
    public bool IsPreview { get; init; }

    /// <summary>The number of its job, from that job's start until its end is known.</summary>
    public long? Job { get; private set; }

    /// <summary>How its drive is shown.</summary>
    public required string Path { get; set; }

    public TimeSpan JobTime => Stopwatch.GetElapsedTime(started);

    /// <summary>Passes on its reports, from a thread of their own. The last is always <see cref="Step.Done"/>, with its exit code.</summary>
    public void Listen(Action<Visit, Report> hear)
    {
        try
        {
            new Thread(() => PassOnReports(hear)) { IsBackground = true, Name = "disclock-visit" }.Start();
        }
        catch (OutOfMemoryException)
        {
            // There is no thread for it.
            Answer(Verdict.Leave);
            process.WaitForExit();
            Close();
            throw;
        }
    }

    public void StartJob(long number) => (Job, started) = (number, Stopwatch.GetTimestamp());

    public void EndJob() => Job = null;

    /// <summary>Answers its last report. <see cref="Verdict.Leave"/> also ends its wait for the drive.</summary>
    public void Answer(Verdict verdict) => process.Channel.Send([(byte)verdict]);

    public void PassOn(PosixSignal signal) => process.PassOn(signal);

    public void Close() => process.Dispose();

    private void PassOnReports(Action<Visit, Report> hear)
    {
        while (process.Channel.Receive() is { } message && Report.From(message) is { Step: not Step.Done } report)
        {
            hear(this, report);
        }

        hear(this, new Report(Step.Done, Code: process.WaitForExit() ?? ExitCode.IoError));
    }
}
