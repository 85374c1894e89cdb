using System.Runtime.InteropServices;
using System.Text.RegularExpressions;
using DiscLock.ClassDriver;
using DiscLock.Protocol;
using DiscLock.Windows.Native;
using static DiscLock.Tests.Library.HeaderTests;

namespace DiscLock.Tests.Windows;

/// <summary>Has a C compiler compare our constants and layouts with the Windows SDK's headers. It runs on Linux.</summary>
public sealed partial class SdkHeaderTests
{
    [Fact]
    public void Windows_constants_and_layouts_match_microsofts_headers()
    {
        string include = Need.Setting("sdk", "DISCLOCK_TEST_WINDOWS_SDK", "needs DISCLOCK_TEST_WINDOWS_SDK to name the Windows SDK's Include folder, and clang");
        using var scratch = new Scratch();

        // The headers spell each other's names in any case, so clang is given a view that ignores it.
        string[] headers = [.. Directory.GetFiles($"{include}/shared"), .. Directory.GetFiles($"{include}/um")];
        string entries = string.Join(',', headers.Select(file => $$"""{"type":"file","name":"{{Path.GetFileName(file)}}","external-contents":"{{file}}"}"""));
        File.WriteAllText(scratch["view.json"], $$"""{"version":0,"case-sensitive":"false","roots":[{"type":"directory","name":"/sdk","contents":[{{entries}}]}]}""");

        // These few belong to the C runtime.
        File.WriteAllText(scratch["excpt.h"], "typedef int EXCEPTION_DISPOSITION;");
        Array.ForEach(["ctype.h", "string.h", "stdlib.h"], name => File.WriteAllText(scratch[name], "#include <stddef.h>\n#include <stdint.h>"));
        Outcome Compile(IEnumerable<(string Expression, long Value)> facts)
        {
            File.WriteAllLines(scratch["check.c"], Assertions("windows winternl ntstatus winioctl ntddcdrm ntddscsi setupapi cfgmgr32", facts));
            return Child.Run("clang", "--target=x86_64-pc-windows-msvc", "-fsyntax-only", "-w", "-DWIN32_LEAN_AND_MEAN", "-ivfsoverlay", scratch["view.json"], $"-I{scratch.Folder}", "-isystem", "/sdk", scratch["check.c"]);
        }

        Compile([.. RequestFacts(), .. StatusFacts(), .. Win32Facts()]).Is(0);
        Compile([("sizeof(CDROM_EXCLUSIVE_LOCK)", 71)]).Is(1, "assert");

        string guids = File.ReadAllText($"{include}/shared/ioevent.h") + File.ReadAllText($"{include}/shared/ntddstor.h");
        Assert.All(typeof(Win32).GetFields().Where(field => field.FieldType == typeof(Guid)), field => Assert.Equal(
            field.GetValue(null),
            Guid.ParseExact(Regex.Replace(Regex.Match(guids, $@"{field.Name},\s*(.*?)\)").Groups[1].Value.Replace("L", ""), @"^((?:[^,]*,){3})(.*)", "{$1{$2}}"), "X")));
    }

    private static IEnumerable<(string, long)> RequestFacts() =>
    [
        ("IOCTL_CDROM_EXCLUSIVE_ACCESS", ExclusiveAccess.ControlCode),
        ("ExclusiveAccessQueryState", ExclusiveAccess.QueryState),
        ("ExclusiveAccessLockDevice", ExclusiveAccess.LockDevice),
        ("ExclusiveAccessUnlockDevice", ExclusiveAccess.UnlockDevice),
        ("CDROM_LOCK_IGNORE_VOLUME", ExclusiveAccess.IgnoreVolume),
        ("CDROM_NO_MEDIA_NOTIFICATIONS", ExclusiveAccess.NoMediaNotifications),
        ("CDROM_EXCLUSIVE_CALLER_LENGTH", ExclusiveAccess.CallerLength),
        ("sizeof(CDROM_EXCLUSIVE_ACCESS)", ExclusiveAccess.AccessSize),
        ("sizeof(CDROM_EXCLUSIVE_LOCK)", ExclusiveAccess.LockSize),
        ("sizeof(CDROM_EXCLUSIVE_LOCK_STATE)", ExclusiveAccess.LockStateSize),
        ("__builtin_offsetof(CDROM_EXCLUSIVE_LOCK, CallerName)", ExclusiveAccess.AccessSize),
        .. Constants(typeof(OwnerOnlyRequests)).Where(constant => constant.Value > 0xFFFF).Select(constant => ($"IOCTL_{Shout(constant.Name)}", constant.Value)),
    ];

    private static IEnumerable<(string, long)> StatusFacts() => Enum.GetValues<NtStatus>().Select(status => ($"STATUS_{Shout($"{status}")}", (long)status));

    private static IEnumerable<(string, long)> Win32Facts()
    {
        // FILE_DEVICE_IS_MOUNTED is in the driver kit alone; the stand-in driver takes it from mingw-w64's copy.
        IEnumerable<(string, long)> constants = Constants(typeof(Win32)).Where(constant => !constant.Name.Any(char.IsLower) && constant.Name != "FILE_DEVICE_IS_MOUNTED");
        Type[] structures = [.. typeof(Win32).Assembly.GetTypes().Where(type => type.Namespace == typeof(Win32).Namespace && type.IsValueType && !type.IsNested)];
        return
        [
            .. constants,
            .. structures.Select(type => ($"sizeof({type.Name})", (long)Marshal.SizeOf(type))),
            .. structures.SelectMany(type => type.GetFields().Select(field => ($"__builtin_offsetof({type.Name}, {field.Name})", (long)Marshal.OffsetOf(type, field.Name)))),
        ];
    }

    private static string Shout(string name) => WordStart().Replace(name, "_").ToUpperInvariant();

    [GeneratedRegex("(?<=[a-z])(?=[A-Z])")]
    private static partial Regex WordStart();
}
