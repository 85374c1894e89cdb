using DiscLock.Windows.Native;
using DiscLock.Windows.Processes;
using DiscLock.Windows.Turns;

namespace DiscLock.Windows.Jobs;

/// <summary>Tells when a job has ended.</summary>
/// <param name="Leader">The command of <c>run</c>, or the owner of <c>lock</c>.</param>
/// <param name="Group">The job object with the leader's descendants. Null if they do not count.</param>
/// <param name="Tag">A name that the command has inherited. It shows those that left the job object, as all that Cygwin and Git Bash start do.</param>
internal sealed record JobLife(SafeFileHandle Leader, SafeFileHandle? Group = null, string Tag = "")
{
    public bool HasEnded => Handles.IsSignalled(Leader) && Running.Count == 0 && !(Tag.Length > 0 && NamedObjects.Exists(Tag));

    /// <summary>The ids of the processes that the job object still has.</summary>
    public List<int> Running => Group is null ? [] : JobObject.Running(Group);
}
