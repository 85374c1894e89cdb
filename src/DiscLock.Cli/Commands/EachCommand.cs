using DiscLock.Backend;
using DiscLock.Cli.Commands.Syntax;
using DiscLock.Cli.Each;
using DiscLock.Cli.Locking;
using DiscLock.Internal;

namespace DiscLock.Cli.Commands;

/// <summary><c>disclock each</c>.</summary>
internal static class EachCommand
{
    private static readonly DiscKind[] UsualKinds = [DiscKind.Audio, DiscKind.Data, DiscKind.Blank];

    public static int Execute(Arguments parsed)
    {
        string[] command = JobSyntax.Read(parsed, out string name);
        LockRequest request = LockSyntax.Read(parsed, name);
        string[] Given(params OptionSyntax[] options) => [.. options.Where(parsed.Has).Select(option => option.Name)];

        string[] runOptions = Given(Options.Idle, Options.Advisory, Options.Enforce, Options.Rescan, Options.QuietWait, Options.Verbose, Options.Close, Options.PassHandle);
        var orders = new Orders(new Policy(request.Options.DiscKinds ?? UsualKinds, parsed.Has(Options.Eject)), [$"--name={request.Name}", .. runOptions], command)
        {
            MountOptions = Given(Options.Unmount, Options.IgnoreMount),
            PreviewsFirst = request.Options is { Unmount: true, DiscKinds: not null },
            Quiet = request.Quiet,
            Verbose = request.Verbose,
        };

        // What no disc can mend is said now, and not in the middle of the night.
        List<(OpticalDrive Drive, string Spelling)> named = OpenNamed(request.Drives);
        Jobs.Supervision.CheckCommand(request.JobOf(command));
        Vet(named.Count > 0 ? named.Select(entry => entry.Drive) : OpticalDrives.OpenAll(), request.Options, areNamed: named.Count > 0);
        return new Station(orders).Run(named);
    }

    /// <summary><c>run</c>, as <c>each</c> starts it for one disc.</summary>
    public static int Visit(LockRequest request, string[] command, string channel)
    {
        using var visitor = new Visitor(channel);
        try
        {
            List<OpticalDrive> drives = CommandLine.Open(request.Drives);
            using IJob job = Jobs.PrepareCommand(request.JobOf(command) with { Ended = visitor.Ended }, drives);
            if (visitor.Arrive(drives[0], request.Name, job.Adapt(request.Options)) is not { } held)
            {
                return 0;
            }

            request.Announce(held);
            return Jobs.Run(job, [held]);
        }
        catch (Exception failure) when (failure is JobException or ExitException or IOException)
        {
            int code = failure switch
            {
                JobException start => ExitCode.Of(start.Failure),
                ExitException exit => exit.Code,
                _ => ExitCode.Of((failure as DriveLockException)?.Reason ?? DriveLockReason.IoError),
            };

            // The each says it, once however often it tries.
            visitor.Fail(failure is JobException ? Step.Hopeless : Step.Failed, code, failure.Message);
            return code;
        }
    }

    /// <summary>Every disc has to spin up, so that is not worth a line.</summary>
    public static void SayWaiting(DriveLockException obstacle)
    {
        if (!Locks.AwaitsDisc(obstacle))
        {
            LockRequest.SayWaiting(obstacle);
        }
    }

    private static List<(OpticalDrive Drive, string Spelling)> OpenNamed(string[] spellings)
    {
        List<(OpticalDrive Drive, string Spelling)> named = [];
        foreach (string spelling in spellings)
        {
            OpticalDrive drive = CommandLine.Open([spelling])[0];
            if (!named.Exists(entry => Locks.IsSame(entry.Drive, drive)))
            {
                named.Add((drive, spelling));
            }
        }

        return named;
    }

    /// <summary>A drive that was not named and that we may not use must not keep the others from being served.</summary>
    private static void Vet(IEnumerable<OpticalDrive> drives, LockOptions options, bool areNamed)
    {
        if (drives.Select(drive => Locks.Vet(drive, options)).FirstOrDefault(refusal => refusal is not null && (areNamed || refusal.Reason == DriveLockReason.Unsupported)) is { } hopeless)
        {
            throw hopeless;
        }
    }
}
