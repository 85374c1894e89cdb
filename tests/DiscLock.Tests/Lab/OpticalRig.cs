using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Lab;

/// <summary>One of the VM's drives, on the kernel's own drivers. See tests/lab/drives.sh for what is at each SCSI target.</summary>
public sealed class OpticalRig : BlockRig
{
    public const int Pressed = 0, Sample = 1, Empty = 2;

    private const int FirstBurner = 3;

    private static readonly string[] FirstDiscs = ["pressed", "sample", ""];
    private static int burnersUsed;

    private readonly int target;

    private OpticalRig(int target) => this.target = target;

    public string Generic { get; private set; }

    /// <summary>Whether disposing this rig must shut the tray on its first disc again.</summary>
    public bool NeedsReset { get; set; }

    public string BlockGeneric => $"/dev/bsg/{Address}";

    public string Address => $"0:0:{target}:0";

    public string Name => System.IO.Path.GetFileName(Path);

    public override byte[] Content => File.ReadAllBytes(Disc("pressed"));

    /// <summary>"open" or "shut", and then "locked" or "unlocked", as QEMU sees the tray.</summary>
    public string Tray => Run("operator", "look", Generic).Is(0).Out;

    public bool IsTrayOpen => Tray.StartsWith("open", StringComparison.Ordinal);

    /// <summary>The disc's label in udev's database, or "".</summary>
    public string UdevLabel => Run("udevadm", "info", "--query=property", "--property=ID_FS_LABEL", "--value", Path).Is(0).Out;

    private string Sysfs => $"/sys/bus/scsi/devices/{Address}";

    public static OpticalRig At(int target)
    {
        Need.Lab();
        Settle();
        var rig = new OpticalRig(target);
        rig.FindNodes();
        return rig;
    }

    /// <summary>Plugs in a burner with a blank DVD+R. Disposing the rig unplugs it.</summary>
    public static OpticalRig Burner()
    {
        Need.Lab();
        var rig = new OpticalRig(FirstBurner + burnersUsed++);
        rig.PlugIn();
        return rig;
    }

    /// <summary>The image of a disc that the operator can insert.</summary>
    public static string Disc(string name) => $"{Need.Lab()}/{name}.iso";

    public static void Settle() => Run("udevadm", "settle").Is(0);

    public void Unplug() => File.WriteAllText($"{Sysfs}/delete", "1");

    /// <summary>The drive gets the lowest free numbers, which need not be those that it had.</summary>
    public void PlugIn()
    {
        File.WriteAllText("/sys/class/scsi_host/host0/scan", $"0 {target} 0");
        Settle();
        FindNodes();
    }

    /// <summary>Leaves the drive with its <c>sg</c> node alone, as on a kernel without <c>sr</c>.</summary>
    public void UnbindSr()
    {
        File.WriteAllText("/sys/bus/scsi/drivers/sr/unbind", Address);
        Settle();
    }

    public void BindSr()
    {
        File.WriteAllText("/sys/bus/scsi/drivers/sr/bind", Address);
        FindNodes();
    }

    /// <summary>Does one of tests/lab/operator's actions.</summary>
    public void Operate(string action, string disc = "")
    {
        NeedsReset = true;
        Run("operator", action, Generic, disc).Is(0);
    }

    /// <summary>Shuts the tray on a disc, or on none, and returns once the kernel and udev have seen that.</summary>
    public void Load(string disc)
    {
        // udev may still be reading the last disc.
        Settle();
        Operate("reset", disc);
        NoticeEvents();
    }

    /// <summary>Has the kernel fetch the drive's events, as each open does, and waits for udev to act on them.</summary>
    public void NoticeEvents() => Sh("probe open \"$1\" ro close open \"$1\" ro close open \"$1\" ro close; udevadm settle", Path).Is(0);

    /// <summary>The start of the disc, as long as <see cref="Content"/>, read past the kernel's cache.</summary>
    public byte[] ReadBack()
    {
        using var copy = new Scratch();
        Run("sg_dd", $"if={Generic}", $"of={copy["disc"]}", "bs=2048", "bpt=16", $"count={Content.Length / 2048}").Is(0);
        return File.ReadAllBytes(copy["disc"]);
    }

    /// <summary>Works the tray through <c>sg</c>, behind the block driver's back.</summary>
    public void MoveTray(bool open) =>
        Sh("sg_turs \"$1\"; sg_prevent --allow \"$1\"; sg_start \"$2\" \"$1\"", Generic, open ? "--eject" : "--load").Is(0);

    /// <summary>The commands that reach this drive meanwhile, from the kernel's SCSI trace events.</summary>
    public ScsiCommand[] CommandsDuring(Action action) => ScsiCommand.During(target, action);

    /// <summary>Sets how often the kernel polls for a new disc; 0 is never. Disposing this rig restores the default.</summary>
    public void PollEvery(int milliseconds) => File.WriteAllText($"/sys/block/{Name}/events_poll_msecs", $"{milliseconds}");

    /// <summary>Inside any drive's <see cref="CommandsDuring"/>: returns once the kernel has polled this one that often.</summary>
    public void AwaitPolls(int count) => ScsiCommand.AwaitPolls(target, count);

    /// <summary>Returns once udev has acted on every event that an ended job can have caused. The kernel must poll.</summary>
    public void AwaitAftermath()
    {
        Eventually.True(() => Run("pgrep", "--runstates", "R,S,D", "disclock").Code == 1);

        // The second poll starts only when the first has been announced.
        CommandsDuring(() => AwaitPolls(2));
        Settle();
    }

    public override void Dismount()
    {
        if (File.ReadAllText("/proc/mounts").Contains($"{Path} ", StringComparison.Ordinal))
        {
            base.Dismount();
        }
    }

    public override void Dispose()
    {
        base.Dispose();
        if (target >= FirstBurner)
        {
            Settle();
            Unplug();
            return;
        }

        if (!Directory.Exists(Sysfs))
        {
            PlugIn();
        }

        if (!Directory.Exists($"{Sysfs}/block"))
        {
            BindSr();
        }

        FindNodes();
        PollEvery(-1);
        if (NeedsReset)
        {
            Load(FirstDiscs[target]);
        }
    }

    private void FindNodes() => (Path, Generic) = (Node("block"), Node("scsi_generic"));

    private string Node(string kind) => $"/dev/{System.IO.Path.GetFileName(Assert.Single(Directory.GetDirectories($"{Sysfs}/{kind}")))}";
}
