using DiscLock.Linux.Records;

namespace DiscLock.Linux.Drives;

/// <summary>Where this process stands among a drive's holders. A lock that it runs under is not in its way: it shares that lock.</summary>
/// <param name="Names">Where this process would publish.</param>
/// <param name="Enclosing">The innermost lock that it is inside.</param>
/// <param name="Blocker">The holder in its way.</param>
internal readonly record struct Nesting(LockNames Names, PublishedRecord? Enclosing, PublishedRecord? Blocker)
{
    public static Nesting Find(ILinuxDrive drive)
    {
        var nesting = new Nesting(drive.Names, null, drive.FindHolder());
        while (nesting.Blocker is { } holder && holder.Includes(Environment.ProcessId))
        {
            LockNames inside = LockNames.Inside(holder.Inode);
            nesting = new Nesting(inside, holder, inside.FindRecord(drive.Trusts));
        }

        return nesting;
    }
}
