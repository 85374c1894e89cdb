using System.Collections.Concurrent;

namespace DiscLock.Tests.Support;

/// <summary>What a test needs beyond .NET. It skips without it, unless DISCLOCK_TEST_REQUIRE lists that need: then it fails.</summary>
public static class Need
{
    private static readonly ConcurrentDictionary<string, bool> Told = [];

    public static void Linux() => SkipUnless(OperatingSystem.IsLinux(), "needs Linux");

    public static void Windows() => Check("windows", OperatingSystem.IsWindows(), "needs Windows or Wine: see tests/windows/run");

    public static void Root()
    {
        Linux();
        Check("root", Environment.IsPrivilegedProcess, "needs root");
    }

    public static void Loop()
    {
        Root();
        Check("loop", File.Exists("/dev/loop-control") && Child.Sh("command -v losetup && command -v mkfs.ext4").Code == 0, "needs loop devices, losetup and mkfs.ext4");
    }

    public static void OtherUser()
    {
        Root();
        Check("user", Child.Sh($"{Child.AsUser} disclock --version").Code == 0, "needs setpriv, and a build that other users can run");
    }

    public static void Program(string name)
    {
        Linux();
        Check("tools", Child.Sh("command -v \"$1\"", name).Code == 0, $"needs {name}");
    }

    public static string Setting(string need, string variable, string why)
    {
        string value = Environment.GetEnvironmentVariable(variable);
        Check(need, !string.IsNullOrEmpty(value), why);
        return value;
    }

    public static void Native() => Setting("native", "DISCLOCK_TEST_BIN", "needs DISCLOCK_TEST_BIN to name a folder of native builds: run tests/run-native");

    public static string Lab() => Setting("lab", "DISCLOCK_TEST_LAB", "needs the VM: run tests/lab/run");

    public static string Traces() => Setting("traces", "DISCLOCK_CONFORMANCE", "needs DISCLOCK_CONFORMANCE to name a folder of driver traces");

    public static void Check(string need, bool met, string why)
    {
        bool required = (Environment.GetEnvironmentVariable("DISCLOCK_TEST_REQUIRE") ?? "").Split(',').Contains(need);
        Assert.True(met || !required, why);
        SkipUnless(met, why);
    }

    // By default dotnet test lists skipped tests without their reasons, so each reason is also said once.
    public static void SkipUnless(bool met, string why)
    {
        if (!met && Told.TryAdd(why, true))
        {
            TestContext.Current.SendDiagnosticMessage($"skipping every test that {why}");
        }

        Assert.SkipUnless(met, why);
    }
}
