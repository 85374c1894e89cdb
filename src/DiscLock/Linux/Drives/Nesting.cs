using DiscLock.Linux.Processes;
using DiscLock.Linux.Records;

namespace DiscLock.Linux.Drives;

/// <summary>Where this process stands among a drive's holders. A <c>disclock run</c> around it is not in its way: it shares that lock.</summary>
/// <param name="Names">Where this process would publish.</param>
/// <param name="Enclosing">The innermost lock that it is inside.</param>
/// <param name="Blocker">The holder in its way.</param>
internal readonly record struct Nesting(LockNames Names, PublishedRecord? Enclosing, PublishedRecord? Blocker)
{
    public static Nesting Find(ILinuxDrive drive)
    {
        var nesting = new Nesting(drive.Names, null, drive.FindHolder());
        while (nesting.Blocker is { Record.Joinable: true } holder && Ancestry.Includes(holder.Inode, holder.FindPid))
        {
            LockNames inside = LockNames.Inside(holder.Inode);
            nesting = new Nesting(inside, holder, inside.Records(inside.Read()).Find(drive.Trusts));
        }

        return nesting;
    }
}
