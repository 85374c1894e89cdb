namespace DiscLock.Tests.Lab;

/// <summary>A rule in the VM's udev, for the length of a test.</summary>
public sealed class UdevRule : IDisposable
{
    private const string RulesFile = "/run/udev/rules.d/99-test.rules";

    public UdevRule(string rule)
    {
        OpticalRig.Settle();
        File.WriteAllText(RulesFile, rule + "\n");
        Child.Run("udevadm", "control", "--reload").Is(0);
    }

    public static void Trigger(OpticalRig drive) => File.WriteAllText($"/sys/block/{drive.Name}/uevent", "change");

    public void Dispose()
    {
        File.Delete(RulesFile);
        Child.Run("udevadm", "control", "--reload").Is(0);
        OpticalRig.Settle();
    }
}
