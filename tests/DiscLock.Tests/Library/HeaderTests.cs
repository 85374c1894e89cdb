using System.Reflection;
using System.Runtime.InteropServices;
using System.Text.RegularExpressions;
using DiscLock.Linux.Devices;
using DiscLock.Linux.HandOver;
using DiscLock.Linux.Native;

namespace DiscLock.Tests.Library;

/// <summary>Has a C compiler compare our constants and layouts with the systems' own headers.</summary>
public sealed class HeaderTests
{
    private const BindingFlags AnyStatic = BindingFlags.Static | BindingFlags.Public | BindingFlags.NonPublic;

    [Fact]
    public void Linux_constants_and_layouts_match_the_systems_headers()
    {
        Need.Program("clang");
        using var scratch = new Scratch();
        Type[] types = [.. typeof(Libc).Assembly.GetTypes().Where(type => type.Namespace?.Contains(".Linux") == true)];
        CallNumbers calls = CallNumbers.All[0];

        // The kernel does not export its SCSI host codes.
        (string, long)[] facts =
        [
            .. types.SelectMany(Constants).Where(constant => Regex.IsMatch(constant.Name, "^[A-Z0-9_]{2}") && !constant.Name.StartsWith("DID_", StringComparison.Ordinal)),
            .. types.SelectMany(type => type.GetProperties(AnyStatic)).Where(property => Regex.IsMatch(property.Name, "^(SYS|O)_"))
                .Select(property => (property.Name, Convert.ToInt64(property.GetValue(null), System.Globalization.CultureInfo.InvariantCulture))),
            ("SYS_openat", calls.OpenAt),
            ("SYS_flock", calls.Flock),
            ("SYS_ioctl", calls.Ioctl),
            ("SYS_mount", calls.Mount),
            ("sizeof(struct dm_ioctl)", 312),
            ("__builtin_offsetof(struct dm_ioctl, data_size)", 12),
            ("sizeof(struct signalfd_siginfo)", 128),
            ("__builtin_offsetof(struct signalfd_siginfo, ssi_pid)", 12),
            ("SYS_set_tid_address", calls.SetTidAddress),
            ("sizeof(struct msghdr)", Marshal.SizeOf<Libc.MsgHdr>()),
            ("sizeof(struct inotify_event)", 16),
            ("sizeof(struct flock)", Marshal.SizeOf<Libc.Flock>()),
            ("sizeof(struct sg_io_hdr)", Marshal.SizeOf<SgTarget.SgIoHdr>()),
            ("__builtin_offsetof(struct sg_io_hdr, resid)", Marshal.OffsetOf<SgTarget.SgIoHdr>("Residue")),
            ("sizeof(struct statx)", Marshal.SizeOf<Statx>()),
            ("__builtin_offsetof(struct statx, stx_rdev_major)", Marshal.OffsetOf<Statx>("Rdev")),
            ("__builtin_offsetof(struct statx, stx_dev_major)", Marshal.OffsetOf<Statx>("Dev")),
        ];
        const string Headers = "elf errno fcntl limits poll signal spawn unistd scsi/sg sys/file sys/mman sys/mount sys/prctl sys/socket sys/stat sys/syscall sys/wait "
            + "scsi/scsi scsi/scsi_ioctl sys/inotify sys/signalfd linux/dm-ioctl linux/cdrom linux/magic linux/bpf linux/netlink linux/openat2 linux/posix_acl linux/seccomp linux/unix_diag";
        File.WriteAllLines(scratch["check.c"], Assertions(Headers, facts));

        Child.Run("clang", "-fsyntax-only", "-w", "-D_GNU_SOURCE", scratch["check.c"]).Is(0);
        Assert.Contains(("SECCOMP_IOCTL_NOTIF_ADDFD", 0x40182103), facts);
    }

    internal static string[] Assertions(string headers, IEnumerable<(string Expression, long Value)> facts) =>
    [
        .. headers.Split(' ').Select(name => $"#include <{name}.h>"),
        .. facts.Select(fact => $"_Static_assert((unsigned)({fact.Expression}) == {(uint)fact.Value}u, \"\");"),
    ];

    internal static IEnumerable<(string Name, long Value)> Constants(Type type) =>
        type.GetFields(AnyStatic).Where(field => field.IsLiteral && field.FieldType != typeof(string))
            .Select(field => (field.Name, Convert.ToInt64(field.GetRawConstantValue(), System.Globalization.CultureInfo.InvariantCulture)));
}
