namespace DiscLock.Tests.Support;

/// <summary>A Linux block device that root can mount.</summary>
public abstract class BlockRig : Rig
{
    public Scratch Scratch { get; } = new();

    public string MountPoint => Scratch.Subfolder("my disc 光盘");

    public override bool TryMount() => Child.Run("mount", "-o", "ro", Path, MountPoint).Code == 0;

    public override void Dismount() => Child.Sh("while umount \"$1\"; do :; done", Path);

    public override void Dispose()
    {
        base.Dispose();
        Dismount();
        Scratch.Dispose();
        GC.SuppressFinalize(this);
    }
}

public sealed class LoopRig : BlockRig
{
    private readonly string ownership;

    private LoopRig()
    {
        Path = Child.Sh("truncate -s 2M \"$1\" && mkfs.ext4 -q -O ^has_journal \"$1\" && losetup --find --show \"$1\"", Scratch["backing"]).Is(0).Out;

        // As a drive is on a desktop: open to the cdrom group.
        ownership = Child.Sh("stat -c '%u:%g %a' \"$1\" && chgrp 24 \"$1\" && chmod 660 \"$1\"", Path).Is(0).Out;
    }

    public override byte[] Content => File.ReadAllBytes(Scratch["backing"]);

    public static LoopRig Create()
    {
        Need.Loop();
        return new LoopRig();
    }

    public override void Dispose()
    {
        base.Dispose();
        Child.Sh("chown \"$2\" \"$1\" && chmod \"$3\" \"$1\" && losetup --detach \"$1\"", [Path, .. ownership.Split(' ')]).Is(0);
    }
}
