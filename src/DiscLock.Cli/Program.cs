using DiscLock.Backend;
using DiscLock.Cli.Commands;
using DiscLock.Cli.Output;
using DiscLock.Internal;

namespace DiscLock.Cli;

internal static class Program
{
    private static int Main(string[] args) => ExitCodeOf(() =>
    {
        StandardStreams.Reserve();
        return Jobs.Enter(Paths.Arguments(args), static words => ExitCodeOf(() => CommandLine.Run(words)), Terminal.Warn);
    });

    /// <summary>Turns a failure into a message and an exit code. A keeper must have that code before it ends.</summary>
    private static int ExitCodeOf(Func<int> work)
    {
        try
        {
            return work();
        }
        catch (JobException failure)
        {
            Terminal.Say(failure.Message);
            return ExitCode.Of(failure.Failure);
        }
        catch (ExitException failure)
        {
            if (failure.Message.Length > 0)
            {
                Terminal.Say(failure.Message);
            }

            return failure.Code;
        }
        catch (IOException failure)
        {
            Terminal.Say(failure.Message);
            return failure is DriveLockException { Reason: var reason } ? ExitCode.Of(reason) : ExitCode.IoError;
        }
        catch (Exception failure) when (failure is OutOfMemoryException or TypeInitializationException { InnerException: IOException })
        {
            // This is how the runtime reports a thread that it could not start, or a pipe that it could not make.
            Terminal.Say("out of memory, threads or descriptors; see ulimit -a");
            return ExitCode.IoError;
        }
    }
}
