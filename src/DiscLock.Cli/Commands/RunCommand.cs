using System.CommandLine;
using DiscLock.Cli.Linux;
using DiscLock.Cli.Locking;
using DiscLock.Cli.Windows;

namespace DiscLock.Cli.Commands;

/// <summary><c>disclock run</c>.</summary>
internal static class RunCommand
{
    public static Command Define(string[] command)
    {
        var run = new Command("run", "Lock drives, and run a command: disclock run [options] DRIVE... -- COMMAND [ARG...]");
        var syntax = new LockSyntax(run);
        run.SetAction(parsed => command.Length > 0
            ? Execute(syntax.Read(parsed, DefaultName(command)), command)
            : throw CommandLine.Usage("run", "no command: put it after --, as in disclock run /dev/sr0 -- eject"));
        return run;
    }

    public static string DefaultName(string[] command) => CallerName.From(Path.GetFileName(command[0]));

    public static int Execute(LockRequest request, string[] command)
    {
        List<OpticalDrive> drives = CommandLine.Open(request.Drives);
        return OperatingSystem.IsWindows() ? WindowsJob.Run(request, drives, command)
            : request.PassHandle ? throw new ExitException(ExitCode.Unsupported, "--pass-handle is for Windows; here the command can open the drive itself")
            : LinuxJob.Run(request, drives, command);
    }
}
