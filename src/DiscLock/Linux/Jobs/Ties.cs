using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;

namespace DiscLock.Linux.Jobs;

/// <summary>What makes a daemon, a descendant in another session, part of the job after the command has ended.</summary>
/// <param name="Files">The drives' nodes, and what the job inherited from us.</param>
/// <param name="IsJoined">Whether anyone has joined the locks.</param>
/// <param name="MayBeKeptUnseen">Whether anyone has one of those files open, as far as that can be told without looking at processes.</param>
internal sealed record Ties(HashSet<NodeId> Files, bool IsJoined, bool MayBeKeptUnseen)
{
    /// <summary>Whether anyone still has the reading end of the pipe that the job inherited.</summary>
    public static bool IsInherited(SafeFileHandle? lifeline) => lifeline is not null && !Native.Files.Poll([new(lifeline.Number(), 0)], TimeSpan.Zero);

    public bool Bind(int daemon) =>
        IsJoined || OpenFiles.Scan(daemon, (in file) => Files.Contains(file.Id)).Count > 0 || (MayBeKeptUnseen && ProcessInfo.IsHidden(daemon));
}
