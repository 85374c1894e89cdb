using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Lab;

/// <summary>One of the VM's drives, on the kernel's own <c>sr</c> driver. See tests/lab/run for what is at each SCSI target.</summary>
public sealed class OpticalRig : BlockRig
{
    public const int Pressed = 0, Sample = 1, Empty = 2, FirstBurner = 3;

    private readonly int target;

    private OpticalRig(int target)
    {
        this.target = target;
        FindNodes();
    }

    public string Generic { get; private set; }

    public string BlockGeneric => $"/dev/bsg/{Address}";

    public string Address => $"0:0:{target}:0";

    public string Name => System.IO.Path.GetFileName(Path);

    public override byte[] Content => File.ReadAllBytes($"{Need.Lab()}/pressed.iso");

    /// <summary>Asked of the drive itself, by GET EVENT STATUS NOTIFICATION.</summary>
    public bool IsTrayOpen => Sh("sg_raw -b -r 8 \"$1\" 4a 1 0 0 10 0 0 0 8 0 2>/dev/null | od -An -tu1 -j5 -N1", Generic).Is(0).Out.Trim() is "1" or "3";

    private string Sysfs => $"/sys/bus/scsi/devices/{Address}";

    public static OpticalRig At(int target)
    {
        Need.Lab();
        Settle();
        return new OpticalRig(target);
    }

    public static void Settle() => Run("udevadm", "settle").Is(0);

    public void Unplug() => File.WriteAllText($"{Sysfs}/delete", "1");

    /// <summary>The drive gets the lowest free numbers, which need not be those that it had.</summary>
    public void PlugIn()
    {
        File.WriteAllText("/sys/class/scsi_host/host0/scan", $"0 {target} 0");
        Settle();
        FindNodes();
    }

    /// <summary>Works the tray behind the block driver's back, as a person's finger does.</summary>
    public void MoveTray(bool open) =>
        Sh("sg_turs \"$1\"; sg_prevent --allow \"$1\"; sg_start \"$2\" \"$1\"", Generic, open ? "--eject" : "--load").Is(0);

    /// <summary>The operation codes that reach this drive meanwhile, from the kernel's SCSI trace events.</summary>
    public string[] CommandsDuring(Action action)
    {
        const string Tracing = "/sys/kernel/tracing";
        Sh($"echo >{Tracing}/trace; echo 1 >{Tracing}/events/scsi/scsi_dispatch_cmd_start/enable").Is(0);
        action();
        return Sh($"echo 0 >{Tracing}/events/scsi/scsi_dispatch_cmd_start/enable; sed -n 's/.* id={target} .* raw=\\(..\\).*/\\1/p' {Tracing}/trace").Is(0).Out
            .Split('\n', StringSplitOptions.RemoveEmptyEntries);
    }

    /// <summary>Sets how often the kernel polls for a new disc; 0 is never. Disposing this rig restores the default.</summary>
    public void PollEvery(int milliseconds) => File.WriteAllText($"/sys/block/{Name}/events_poll_msecs", $"{milliseconds}");

    public override void Dispose()
    {
        base.Dispose();
        Sh("for f in \"$1\"/block/*/events_poll_msecs; do echo -1 >\"$f\"; done", Sysfs);
    }

    private void FindNodes() => (Path, Generic) = (Node("block"), Node("scsi_generic"));

    private string Node(string kind) => $"/dev/{System.IO.Path.GetFileName(Assert.Single(Directory.GetDirectories($"{Sysfs}/{kind}")))}";
}
