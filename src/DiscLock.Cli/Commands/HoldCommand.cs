using System.Runtime.InteropServices;
using DiscLock.Cli.Locking;
using DiscLock.Cli.Output;
using DiscLock.Internal;

namespace DiscLock.Cli.Commands;

/// <summary><c>disclock hold</c>.</summary>
internal static class HoldCommand
{
    public static int Execute(LockRequest request)
    {
        List<DriveLock> locks = request.Acquire(CommandLine.Open(request.Drives), request.Options);
        locks.ForEach(Locks.LeaveUnused);
        var end = new TaskCompletionSource<DriveLock?>();
        List<PosixSignalRegistration> signals = [];
        try
        {
            foreach (PosixSignal signal in (PosixSignal[])[PosixSignal.SIGINT, PosixSignal.SIGTERM, PosixSignal.SIGHUP, PosixSignal.SIGQUIT])
            {
                signals.Add(PosixSignalRegistration.Create(signal, context =>
                {
                    context.Cancel = true;
                    end.TrySetResult(null);
                }));
            }

            locks.ForEach(held => held.Lost.Register(() => end.TrySetResult(held)));
            Terminal.Print($"holding {Terminal.Printable(string.Join(", ", locks.ConvertAll(held => held.Drive.Path)))} as \"{request.Name}\"");
            if (end.Task.Result is not { } lost)
            {
                return 0;
            }

            Terminal.WarnOfLoss(lost.Drive.Path);
            return ExitCode.IoError;
        }
        finally
        {
            locks.ForEach(held => held.Dispose());
            signals.ForEach(signal => signal.Dispose());
        }
    }
}
