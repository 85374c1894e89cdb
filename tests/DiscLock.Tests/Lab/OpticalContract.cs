using DiscLock.Tests.Linux;

namespace DiscLock.Tests.Lab;

public sealed class OpticalContract : BlockDeviceTests
{
    protected override Rig CreateRig() => OpticalRig.At(OpticalRig.Pressed);
}

[Trait("depends", "kernel")]
public sealed class OpticalHandOver() : HandOverTests(OpticalRig.At(OpticalRig.Pressed))
{
    protected override BlockRig SecondDrive() => OpticalRig.At(OpticalRig.Sample);
}
