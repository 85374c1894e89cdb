using DiscLock.Tests.Contract;

namespace DiscLock.Tests.Windows;

/// <summary>The contract on the drive that DISCLOCK_TEST_DRIVE names, or else on the stand-in driver's.</summary>
public sealed class WindowsContract : SharedDriveContract
{
    protected override Rig CreateRig()
    {
        Need.Windows();
        return Environment.GetEnvironmentVariable("DISCLOCK_TEST_DRIVE") is { Length: > 0 } drive ? new SystemDrive(drive) : new TestDriver();
    }

    private sealed class SystemDrive : Rig
    {
        public SystemDrive(string letter)
        {
            Path = letter;
            Dismount();
        }

        public override byte[] Content => Environment.GetEnvironmentVariable("DISCLOCK_TEST_ISO") is { Length: > 0 } iso ? File.ReadAllBytes(iso) : null;

        // Windows mounts a disc for whoever looks at its files.
        public override bool TryMount() => Directory.GetFileSystemEntries($@"{Path}\").Length > 0;

        public override void Dismount() => Open().Lock("DiscLock tests", new LockOptions { Unmount = true }).Dispose();
    }
}
