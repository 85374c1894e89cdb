using System.Runtime.InteropServices;
using BenchmarkDotNet.Attributes;

namespace DiscLock.Bench;

/// <summary>Lock plus unlock of a block device, beside the same system calls made from C.</summary>
[MemoryDiagnoser]
public partial class DeviceLock : IDisposable
{
    private static readonly string Device = Environment.GetEnvironmentVariable("BENCH_DEVICE") ?? throw new InvalidOperationException("Start this through bench/run.");
    private static readonly string Sysfs = $"/sys/dev/block/{File.ReadAllText($"/sys/block/{Path.GetFileName(Device)}/dev").Trim()}";

    private readonly OpticalDrive drive = OpticalDrive.Open(Device);

    [Benchmark(Baseline = true)]
    public int SameCallsFromC() => lock_and_unlock(drive.Path, Sysfs) == 0 ? 0 : throw new IOException("The C peer did not get the lock.");

    [Benchmark]
    public void Library() => drive.Lock("Benchmark").Dispose();

    public void Dispose()
    {
        drive.Dispose();
        GC.SuppressFinalize(this);
    }

    [LibraryImport("peer", StringMarshalling = StringMarshalling.Utf8)]
    private static partial int lock_and_unlock(string device, string sysfs);
}
