namespace DiscLock.Tests.Lab;

/// <summary>A rule in the VM's udev, for the length of a test. Under the name of a file of the system's, it replaces that file.</summary>
public sealed class UdevRule : IDisposable
{
    private readonly string path;

    public UdevRule(string rule, string file = "99-test.rules")
    {
        path = $"/run/udev/rules.d/{file}";
        OpticalRig.Settle();
        File.WriteAllText(path, rule + "\n");
        Child.Run("udevadm", "control", "--reload").Is(0);
    }

    public static void Trigger(OpticalRig drive) => File.WriteAllText($"/sys/block/{drive.Name}/uevent", "change");

    public void Dispose()
    {
        File.Delete(path);
        Child.Run("udevadm", "control", "--reload").Is(0);
        OpticalRig.Settle();
    }
}
