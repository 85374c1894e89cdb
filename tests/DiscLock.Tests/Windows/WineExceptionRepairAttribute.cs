using System.Reflection;
using System.Runtime.InteropServices;
using DiscLock.Tests.Windows;
using Xunit.v3;

[assembly: WineExceptionRepair]

namespace DiscLock.Tests.Windows;

/// <summary>
/// A test that fails or skips throws through the runtime's native code. Wine 8 then leaves a dead frame
/// on that thread's list of exception handlers, and the next such test crashes the runner. This takes it off.
/// </summary>
[AttributeUsage(AttributeTargets.Assembly)]
public sealed class WineExceptionRepairAttribute : BeforeAfterTestAttribute
{
    private static readonly bool IsWine = OperatingSystem.IsWindows() && NativeLibrary.TryGetExport(NativeLibrary.Load("ntdll.dll"), "wine_get_version", out _);

    [ThreadStatic]
    private static nint? soundList;

    public override void Before(MethodInfo methodUnderTest, IXunitTest test)
    {
        if (IsWine)
        {
            // The second word of THREAD_BASIC_INFORMATION is the thread's environment block, which starts with that list.
            nint[] basics = new nint[6];
            Assert.Equal(0, NtQueryInformationThread(-2, 0, basics, basics.Length * nint.Size, 0));
            soundList ??= Marshal.ReadIntPtr(basics[1]);
            Marshal.WriteIntPtr(basics[1], soundList.Value);
        }
    }

    [DllImport("ntdll.dll")]
    private static extern int NtQueryInformationThread(nint thread, int kind, [Out] nint[] information, int size, nint needed);
}
