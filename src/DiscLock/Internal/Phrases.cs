using DiscLock.Text;

namespace DiscLock.Internal;

/// <summary>The library's own wording, so that the command's reports read like its refusals.</summary>
internal static class Phrases
{
    /// <summary>What is wrong with a caller name and what to use instead, or null.</summary>
    public static string? NameProblem(string name) => CallerName.Problem(name);

    public static string Holder(LockOwner? owner, IReadOnlyList<DriveOpener> openers) => Wording.Holder(owner, openers);

    public static string Processes(IEnumerable<DriveOpener> openers) => Wording.Processes(openers);

    public static string Mounts(IEnumerable<DriveMount> mounts) => Wording.Mounts(mounts);

    public static string Duration(TimeSpan time) => Wording.Duration(time);
}
