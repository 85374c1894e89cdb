namespace DiscLock.Tests.Lab;

/// <summary>Another value for one of the VM's sysctls, for the length of a test.</summary>
public sealed class KernelSetting : IDisposable
{
    private readonly string path, before;

    public KernelSetting(string name, string value)
    {
        Need.Lab();
        path = $"/proc/sys/{name}";
        before = File.ReadAllText(path);
        File.WriteAllText(path, value);
    }

    public void Dispose() => File.WriteAllText(path, before);
}
