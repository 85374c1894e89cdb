using System.ComponentModel;
using DiscLock.Backend;
using DiscLock.Windows.Native;
using DiscLock.Windows.Processes;

namespace DiscLock.Windows.Jobs;

/// <summary>The process that holds locks for a job, and ends each when the job has ended or gives it up. It is this program again.</summary>
internal static class Keeper
{
    /// <summary>Its first argument.</summary>
    public const string Verb = "--drive-keeper";

    /// <summary>Starts it with copies of the locks' handles, and no others.</summary>
    /// <param name="locks">The locks.</param>
    /// <param name="life">Their job.</param>
    /// <param name="closes">Whether the end of the job does not wait for those who have joined them.</param>
    /// <param name="reprieve">Unless it is empty, the locks outlast the job until one of these is signalled.</param>
    /// <exception cref="DriveLockException">Windows refused.</exception>
    public static SafeFileHandle Start(List<KeptLock> locks, JobLife life, bool closes, SafeFileHandle[] reprieve)
    {
        string program = Environment.ProcessPath!;
        var arguments = new KeeperArguments(Path.GetFileNameWithoutExtension(program) == "dotnet" ? [Environment.GetCommandLineArgs()[0], Verb] : [Verb]);
        arguments.Write(life.Leader);
        arguments.Write(life.Group);
        arguments.Write(life.Tag);
        arguments.Write($"{closes}");
        arguments.Write(reprieve);
        locks.ForEach(kept => kept.Write(arguments));
        try
        {
            return new NewProcess(program, arguments.ToString()).StartDetached(arguments.Handles);
        }
        catch (Win32Exception failure)
        {
            throw Errors.ToRefusal(failure.NativeErrorCode, "cannot start the lock's keeper").ToException();
        }
    }

    /// <summary>Its whole life.</summary>
    /// <param name="arguments">What follows the <see cref="Verb"/>.</param>
    public static int Run(KeeperArguments arguments)
    {
        try
        {
            var life = new JobLife(arguments.ReadHandle() ?? throw new FormatException(), arguments.ReadHandle(), arguments.ReadText());
            bool closes = bool.Parse(arguments.ReadText());
            List<SafeFileHandle> reprieve = arguments.ReadHandles();
            List<KeptLock> locks = [];
            while (!arguments.IsEmpty)
            {
                locks.Add(KeptLock.Read(arguments));
            }

            Keep(locks, life, closes, reprieve);
            return 0;
        }
        catch (Exception failure) when (failure is FormatException or OverflowException)
        {
            throw new JobException(JobFailure.Usage, $"{Verb} is for disclock's own use");
        }
    }

    private static void Keep(List<KeptLock> locks, JobLife life, bool closes, List<SafeFileHandle> reprieve)
    {
        while (true)
        {
            List<SafeFileHandle> signs = [life.Leader, .. reprieve, .. locks.Select(kept => kept.Parts.Unlock!)];
            List<SafeFileHandle> awaited = [.. signs.Where(sign => !Handles.IsSignalled(sign)).Take((int)Win32.MAXIMUM_WAIT_OBJECTS)];
            bool isOver = life.HasEnded && (reprieve.Count == 0 || reprieve.Exists(Handles.IsSignalled));
            locks.RemoveAll(kept => kept.TryEnd(isOver, closes));
            if (locks.Count == 0)
            {
                return;
            }

            // Nothing signals that a job object is empty, or that a joined lock has ended. So from the first signal on, we poll.
            Handles.WaitAny(awaited, awaited.Count == signs.Count ? null : Errors.Poll);
        }
    }
}
