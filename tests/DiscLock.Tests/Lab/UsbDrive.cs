using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Lab;

/// <summary>
/// One of six USB drives that can misbehave, under the kernel's own <c>sr</c> driver. The header of tests/lab/drive lists
/// the discs, habits and states. Disposing it unplugs it, and makes it as new.
/// <code>
/// using var drive = UsbDrive.Plug();
/// drive.Set("spin-up=4", "eject=fails");
/// drive.Insert("audio", "tracks=3");                    // returns as the tray shuts
/// drive.Load("data", "label=PHOTOS", "medium=dvd");     // returns once udev has seen it
/// drive.Set("stall=reads"); ...; drive.Await("stalled"); ...; drive.Set("stall=none");
/// drive.Replug();                                       // Path changes, and Link does not
/// </code>
/// </summary>
public sealed class UsbDrive : BlockRig
{
    private static readonly SortedSet<int> Unused = [1, 2, 3, 4, 5, 6];

    private readonly int pollMilliseconds;

    private UsbDrive(int number, int pollMilliseconds) => (Number, this.pollMilliseconds) = (number, pollMilliseconds);

    /// <summary>What a script passes to <c>drive</c>.</summary>
    public int Number { get; }

    /// <summary>Its name in /dev/disk/by-id.</summary>
    public string Link => Do("link");

    public string Name => System.IO.Path.GetFileName(Path);

    public string Generic => $"/dev/{System.IO.Path.GetFileName(Assert.Single(Directory.GetDirectories($"/sys/block/{Name}/device/scsi_generic")))}";

    public override byte[] Content => null;

    /// <summary>"open" or "shut", and then "locked" or "unlocked".</summary>
    public string Tray => Do("look");

    public bool IsTrayOpen => Tray.StartsWith("open", StringComparison.Ordinal);

    /// <summary>How often it has tried to eject, with success or without.</summary>
    public int Ejects => int.Parse(Do("ejects"));

    /// <summary>Plugs in an empty drive that behaves. The kernel polls it this often; 0 is never.</summary>
    public static UsbDrive Plug(int pollMilliseconds = 200)
    {
        UsbDrive drive = Unplugged(pollMilliseconds);
        drive.PlugIn();
        return drive;
    }

    /// <summary>A drive to prepare before <see cref="PlugIn"/>.</summary>
    public static UsbDrive Unplugged(int pollMilliseconds = 200)
    {
        Need.Lab();
        Assert.NotEmpty(Unused);
        var drive = new UsbDrive(Unused.Min, pollMilliseconds);
        Unused.Remove(drive.Number);
        return drive;
    }

    /// <summary>Does one of tests/lab/drive's actions, and returns what it printed.</summary>
    public string Do(params string[] action)
    {
        bool hasWorkInGuest = action[0] is "plug" or "unplug" or "replug" or "reset" or "node" or "link" || action.Any(word => word.StartsWith("image=", StringComparison.Ordinal));
        return hasWorkInGuest ? Run("drive", [$"{Number}", .. action]).Is(0).Out : DrivePort.Ask(Number, action);
    }

    public void PlugIn() => Path = Do("plug", $"{pollMilliseconds}");

    public void Unplug() => Do("unplug");

    /// <summary>Drops it off the bus, and brings it back under another number.</summary>
    public void Replug() => Path = Do("replug", $"{pollMilliseconds}");

    public void Set(params string[] habits) => Do(["set", .. habits]);

    public void Await(string state) => Do("await", state);

    /// <summary>Forces the tray open, and shuts it on this disc.</summary>
    public void Insert(string kind, params string[] options) => Do(["insert", kind, .. options]);

    /// <summary>Inserts a disc, and returns once the kernel and udev have seen it. The kernel must poll, and no drive be locked.</summary>
    public void Load(string kind, params string[] options)
    {
        Insert(kind, options);
        Await("noticed");

        // An open waits for the poll that fetched the last event, which then has told udev.
        Sh("probe open \"$1\" ro close; udevadm settle", Path).Is(0);
    }

    public string Checksum(int track = 1) => Do("checksum", $"{track}");

    /// <summary>A property in udev's database, or "".</summary>
    public string Udev(string property) => Run("udevadm", "info", "--query=property", $"--property={property}", "--value", Path).Is(0).Out;

    /// <summary>The commands that reach this drive meanwhile, the kernel's polls included.</summary>
    public ScsiCommand[] CommandsDuring(Action action)
    {
        Do("commands");
        action();
        return [.. Do("commands").Split(' ', StringSplitOptions.RemoveEmptyEntries).Select(hex => new ScsiCommand(Convert.FromHexString(hex)))];
    }

    public override void Dismount()
    {
        if (Path is not null && File.ReadAllText("/proc/mounts").Contains($"{Path} ", StringComparison.Ordinal))
        {
            base.Dismount();
        }
    }

    public override void Dispose()
    {
        Set("stall=none");
        base.Dispose();
        Do("reset");
        Unused.Add(Number);
    }
}
