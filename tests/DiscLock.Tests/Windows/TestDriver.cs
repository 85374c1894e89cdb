using DiscLock.Windows.Native;
using Microsoft.Win32.SafeHandles;

namespace DiscLock.Tests.Windows;

/// <summary>A drive of the stand-in driver, freshly reset.</summary>
public sealed class TestDriver : Rig
{
    private const uint SetKnob = 0x222000, GetKnob = 0x222004, LoadDisc = 0x222008, Plug = 0x22200C, SimulateCall = 0x222010;

    private readonly SafeFileHandle scene;
    private readonly int index;

    public TestDriver(int index = 0)
    {
        Need.Windows();
        scene = Handles.Open(@"\\.\DiscLockScene", Win32.GENERIC_READ | Win32.GENERIC_WRITE, 3, out _);
        Need.Check("driver", scene is not null, "needs the stand-in driver: run tests/windows/run");
        this.index = index;
        Path = index == 0 ? "R:" : $@"\\.\CdRom{index}";
        Reset();
        Array.ForEach([Knob.VolumeOpens, Knob.Dismounts, Knob.Commands, Knob.Arrivals, Knob.Inspections, Knob.Verifies], counter => this[counter] = 0);
        Send(LoadDisc, Content);
        SetPlugged(true);
    }

    /// <summary>The name that the driver itself has for its lock, or null.</summary>
    public string Holder
    {
        get
        {
            byte[] state = Simulate(0, 0, Request.Code, Request.Query, 65).Output;
            return state[0] == 0 ? null : System.Text.Encoding.ASCII.GetString(state, 1, 64).TrimEnd('\0');
        }
    }

    public int this[Knob knob]
    {
        get => BitConverter.ToInt32(Send(GetKnob, Words((int)knob)));
        set => Send(SetKnob, Words((int)knob, value));
    }

    public override bool TryMount()
    {
        this[Knob.Mounted] = 1;
        return true;
    }

    public override void Dismount() => this[Knob.Mounted] = 0;

    /// <summary>Gives the disc that is in another label, as a burner would. The drive reports nothing.</summary>
    public void Write(TestMedium medium, string label, int extraSectors = 0)
    {
        const int LabelAt = (16 * 2048) + 40;
        byte[] disc = [.. Content, .. new byte[extraSectors * 2048]];
        System.Text.Encoding.ASCII.GetBytes(label.PadRight(32), disc.AsSpan(LabelAt));
        Send(LoadDisc, disc);
        this[Knob.Medium] = (int)medium;
    }

    /// <summary>Takes out any disc, and puts in another.</summary>
    public void Insert(TestMedium medium, string label, int extraSectors = 0)
    {
        this[Knob.NoDisc] = 1;
        Write(medium, label, extraSectors);
        this[Knob.NoDisc] = 0;
    }

    public void SetPlugged(bool plugged) => Send(Plug, Words(plugged ? 1 : 0));

    /// <summary>A program that knows nothing of DiscLock, such as IMAPI2: a bare handle on the interface, which may have sent the lock request.</summary>
    public SafeFileHandle OpenAsStranger(string lockAs = null)
    {
        SafeFileHandle handle = OpenBare($@"\\?\SCSI#CDROM#{(index == 0 ? 7 : 3)}#{{53f56308-b6bf-11d0-94f2-00a0c91efb8b}}");
        Assert.True(lockAs is null || Handles.Control(handle, Request.Code, Request.Lock(lockAs, flags: 1), []).IsSuccess);
        return handle;
    }

    /// <summary>The other kind of burner: it opens the volume, and may lock that.</summary>
    public SafeFileHandle OpenVolume(bool locked = false)
    {
        SafeFileHandle handle = OpenBare($@"\\.\CdRom{index}");
        Assert.Equal(NtStatus.Success, Handles.Control(handle, locked ? Win32.FSCTL_LOCK_VOLUME : Win32.IOCTL_STORAGE_CHECK_VERIFY2, [], []).Status);
        return handle;
    }

    /// <summary>Code 0 closes the file object, and 1 reads through it.</summary>
    public (NtStatus Status, int Information, byte[] Output, string Events) Simulate(int file, int irql, uint code, byte[] input, int outputLength)
    {
        byte[] answer = Send(SimulateCall, [.. Words(file, irql, (int)code, input.Length, outputLength, 0, 0, 0, 0), .. input, .. new byte[outputLength]]);
        return ((NtStatus)BitConverter.ToUInt32(answer, 24), BitConverter.ToInt32(answer, 28), answer[40..], System.Text.Encoding.ASCII.GetString(answer, 32, 8).TrimEnd('\0'));
    }

    public override void Dispose()
    {
        base.Dispose();
        SetPlugged(this[Knob.NameTaken] == 0);
        Reset();
        SetPlugged(true);
        scene.Dispose();
    }

    private static byte[] Words(params int[] words) => [.. words.SelectMany(BitConverter.GetBytes)];

    private static SafeFileHandle OpenBare(string path) => Handles.Open(path, Win32.GENERIC_READ | Win32.GENERIC_WRITE, Handles.ShareReadWrite, out _);

    private void Reset() => Array.ForEach(Enum.GetValues<Knob>()[..(int)Knob.VolumeOpens], knob => this[knob] = 0);

    private byte[] Send(uint code, byte[] input)
    {
        byte[] buffer = [.. Words(index), .. input];
        Assert.Equal(NtStatus.Success, Handles.Control(scene, code, buffer, buffer).Status);
        return buffer;
    }
}
