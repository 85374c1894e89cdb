using System.Runtime.InteropServices;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;

namespace DiscLock.Linux.Records;

/// <summary>Works out from a file's mode and ACL whether another user may read it, and so could lock it.</summary>
internal static class ReadAccess
{
    private const int GroupRead = 0x20, OtherRead = 0x04;
    private const ushort ACL_USER = 2, ACL_GROUP_OBJ = 4, ACL_GROUP = 8, ACL_READ = 4;

    public static bool Allows(string path, uint uid, Func<uint[]> groups)
    {
        if (uid == 0 && !UserNamespace.IsNested)
        {
            return true;
        }

        if (Files.Stat(path) is not { } file)
        {
            return false;
        }

        if ((file.Mode & OtherRead) != 0)
        {
            return true;
        }

        if (UserNamespace.IsOverflowUid(uid))
        {
            return false;
        }

        // A container's root has power only over the files of the container's users.
        if (file.Uid == uid || (uid == 0 && !UserNamespace.IsOverflowUid(file.Uid)))
        {
            return true;
        }

        // With an ACL, the mode's group bits are the mask over all of its entries.
        if ((file.Mode & GroupRead) == 0)
        {
            return false;
        }

        Span<byte> acl = stackalloc byte[4096];
        int size = (int)Libc.getxattr(path, "system.posix_acl_access", acl, acl.Length);
        List<uint> readers = size < 0 ? [file.Gid] : [];
        for (int at = 4; at + 8 <= size; at += 8)
        {
            ushort tag = MemoryMarshal.Read<ushort>(acl[at..]);
            bool reads = (MemoryMarshal.Read<ushort>(acl[(at + 2)..]) & ACL_READ) != 0;
            uint id = MemoryMarshal.Read<uint>(acl[(at + 4)..]);
            if (tag == ACL_USER && id == uid)
            {
                return reads;
            }

            if (reads && tag is ACL_GROUP_OBJ or ACL_GROUP)
            {
                readers.Add(tag == ACL_GROUP ? id : file.Gid);
            }
        }

        return Array.Exists(groups(), group => readers.Contains(group) && !UserNamespace.IsOverflowGid(group));
    }
}
