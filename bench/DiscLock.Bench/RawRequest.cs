using BenchmarkDotNet.Attributes;

namespace DiscLock.Bench;

/// <summary>Raw requests on a <see cref="VirtualDrive"/>, which should allocate nothing.</summary>
[MemoryDiagnoser]
public class RawRequest
{
    private const uint Code = 0x2C05C;

    private readonly OpticalDrive drive = new VirtualDrive().Open();
    private readonly byte[] query = new byte[8], lockRequest = [1, 0, 0, 0, 0, 0, 0, 0, (byte)'A', .. new byte[63]], unlock = [2, 0, 0, 0, 0, 0, 0, 0], state = new byte[65];

    [Benchmark]
    public IoResult Query() => drive.DeviceIoControl(Code, query, state);

    [Benchmark]
    public bool LockAndUnlock() => drive.DeviceIoControl(Code, lockRequest, []).IsSuccess && drive.DeviceIoControl(Code, unlock, []).IsSuccess;
}
