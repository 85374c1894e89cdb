using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Lab;

/// <summary>The second sample, as an ordinary user, on the drive that misbehaves.</summary>
public sealed class ImageStationTests
{
    [Fact]
    public void Station_images_each_disc_once_through_every_mishap()
    {
        using var drive = UsbDrive.Plug();
        drive.Set("spin-up=1", "slide-back=0.3");

        // The sample serves every drive that it may open, so this user gets this one alone.
        using var rule = new UdevRule("""SUBSYSTEM=="block", KERNEL=="sr*", SUBSYSTEMS=="usb", OWNER="1" """);
        Sh("chown 1 \"$1\"", drive.Path).Is(0);
        using Child station = StartSh($"exec {AsStranger} ImageStation \"$1\"", drive.Scratch.Folder);
        string Next()
        {
            string line = station.ReadLine();
            return line.Contains(drive.Path, StringComparison.Ordinal) ? line : Next();
        }

        string Only(string pattern) => Assert.Single(Directory.GetFiles(drive.Scratch.Folder, pattern));

        drive.Insert("data", "label=GOOD");
        Assert.Contains("with 0 unreadable sectors", Next());
        Assert.Contains("already imaged", Next());
        Assert.StartsWith(drive.Checksum(), Run("md5sum", Only("GOOD_*.iso")).Out);

        drive.Set("spin-up=0", "eject=fails");
        drive.Insert("data", "label=SCRATCHED", "bad=100,102-103");
        Assert.Contains("with 3 unreadable sectors", Next());
        Assert.Contains("cannot eject", Next());
        Assert.Equal(["100", "102", "103"], File.ReadAllLines(Only("SCRATCHED_*.bad")));

        drive.Insert("audio");
        Assert.Contains("not a data disc", Next());
    }
}
