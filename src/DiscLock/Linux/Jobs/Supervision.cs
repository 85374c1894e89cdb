using System.Runtime.InteropServices;
using DiscLock.Backend;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;
using static DiscLock.Linux.Native.Libc;

namespace DiscLock.Linux.Jobs;

/// <summary>
/// Starts this program again, with a socket as its stdin. It gets a session of its own, so that a signal reaches
/// its job from us alone, and then reaches all of the job, as Ctrl-C would. No terminal can stop it.
/// </summary>
internal sealed class Supervision : ISupervision
{
    private const string OwnProgram = "/proc/self/exe", Stdin = "0";

    // As a container's pid 1 we inherit every process that a job leaves behind.
    static Supervision()
    {
        if (Environment.ProcessId == 1)
        {
            Signals.Handle(SIGCHLD, static _ => Descendants.ReapAll());
        }
    }

    public void CheckCommand(JobRequest request)
    {
        if (request.PassHandle)
        {
            throw new DriveLockException(DriveLockReason.Unsupported, "--pass-handle is for Windows; here the command can open the drive itself");
        }

        Executable.Find(request.Command);
    }

    public IChild Start(Func<string, string[]> arguments)
    {
        // The real path gives the process its name. After an upgrade, only the link still leads to this version.
        string path = Files.ReadLink(OwnProgram) ?? Environment.ProcessPath!;
        string program = Files.Stat(OwnProgram) is { } running && Files.Stat(path)?.Id != running.Id ? OwnProgram : path;
        string[] host = Path.GetFileName(path) == "dotnet" ? [path, Environment.GetCommandLineArgs()[0]] : [path];
        (SafeFileHandle ours, SafeFileHandle theirs) = Descriptors.SocketPair(SOCK_SEQPACKET);
        using (theirs)
        {
            int errno = Spawn.InOwnSession(out int pid, program, [.. host, .. arguments(Stdin)], theirs);
            if (errno == 0)
            {
                return new Child(pid, new SocketChannel(ours));
            }

            ours.Dispose();
            throw new DriveLockException(DriveLockReason.IoError, $"cannot start {path}: {Errno.Text(errno)}", errno);
        }
    }

    public IChannel? Connect(string address)
    {
        using var stdin = new SafeFileHandle(0, ownsHandle: false);
        if (address != Stdin || !SocketChannel.IsOne(stdin))
        {
            return null;
        }

        var channel = new SocketChannel(Descriptors.Copy(stdin, lowest: 3, inheritable: false));

        // A bare container may have no /dev/null. A pipe that nobody writes to is as empty.
        using SafeFileHandle empty = Files.Open("/dev/null", O_RDONLY) ?? EmptyPipe();
        return dup3(empty, 0, 0) == 0 ? channel : throw Errno.Failure("cannot close the job's stdin");
    }

    public int EndBy(PosixSignal signal) => Signals.DieOf(NumberOf(signal));

    private static int NumberOf(PosixSignal signal) => signal switch { PosixSignal.SIGHUP => SIGHUP, PosixSignal.SIGINT => SIGINT, PosixSignal.SIGQUIT => SIGQUIT, _ => SIGTERM };

    private static SafeFileHandle EmptyPipe()
    {
        (SafeFileHandle reader, SafeFileHandle writer) = Descriptors.Pipe();
        writer.Dispose();
        return reader;
    }

    private sealed class Child(int pid, SocketChannel channel) : IChild
    {
        public IChannel Channel => channel;

        public void PassOn(PosixSignal signal) => _ = kill(-pid, NumberOf(signal));

        // As pid 1 we reap every child, and may have done so already.
        public int? WaitForExit() => Descendants.Reap(pid, 0, out int status) < 0 ? null : Signals.ExitCodeOf(status);

        public void Dispose() => channel.Dispose();
    }
}
