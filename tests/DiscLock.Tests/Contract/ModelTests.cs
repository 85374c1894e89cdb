using CsCheck;

namespace DiscLock.Tests.Contract;

/// <summary>Random requests from three handles, against a model that is just two variables.</summary>
public sealed class ModelTests
{
    private static readonly Gen<(int Handle, Act Act, uint Flags, string Name)[]> Scripts =
        Gen.Select(Gen.Int[0, 2], Gen.Enum<Act>(), Gen.UInt[0, 7], Gen.OneOfConst("A", "Burner 1.0", new string('z', 63), "", "no/slash", new string('z', 64))).Array[1, 40];

    private enum Act
    {
        Lock,
        Unlock,
        Reopen,
        Mount,
        Dismount,
    }

    [Fact]
    public void Virtual_drive_follows_the_model() => Scripts.Check(500, script => Follow(new VirtualRig(), script));

    [Fact]
    public void Image_follows_the_model() => Scripts.Check(40, script => Follow(new ImageRig(), script));

    private static void Follow(Rig rig, (int Handle, Act Act, uint Flags, string Name)[] script)
    {
        using Rig owned = rig;
        OpticalDrive[] handles = [rig.Open(), rig.Open(), rig.Open()];
        (int Handle, string Name)? holder = null;
        bool mounted = false;
        foreach ((int handle, Act act, uint flags, string name) in script)
        {
            switch (act)
            {
                case Act.Lock:
                    NtStatus locking = name is "" or "no/slash" or { Length: 64 } ? NtStatus.InvalidParameter
                        : mounted && (flags & 1) == 0 ? NtStatus.InvalidDeviceState
                        : holder is null ? NtStatus.Success : NtStatus.AccessDenied;
                    Assert.Equal(locking, handles[handle].Send(Request.Lock(name, flags)));
                    holder = locking == NtStatus.Success ? (handle, name) : holder;
                    break;
                case Act.Unlock:
                    NtStatus unlocking = holder is null ? NtStatus.InvalidDeviceRequest : holder.Value.Handle == handle ? NtStatus.Success : NtStatus.InvalidHandle;
                    Assert.Equal(unlocking, handles[handle].Send(Request.Unlock(flags)));
                    holder = unlocking == NtStatus.Success ? null : holder;
                    break;
                case Act.Reopen:
                    handles[handle].Dispose();
                    handles[handle] = rig.Open();
                    holder = holder?.Handle == handle ? null : holder;
                    break;
                case Act.Mount:
                    mounted = rig.TryMount();
                    break;
                default:
                    rig.Dismount();
                    mounted = false;
                    break;
            }

            byte[] state = new byte[65];
            handles[handle].DeviceIoControl(Request.Code, Request.Query, state);
            Assert.Equal(Request.State(holder?.Name), state);
            Assert.Equal(holder is null || holder.Value.Handle == handle, handles[handle].Read(0, new byte[2048]).IsSuccess);
        }
    }
}
