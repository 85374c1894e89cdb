using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Lab;

/// <summary>The lab's own drive, judged by programs that were written for real ones.</summary>
public sealed class UsbDriveTests : IDisposable
{
    private readonly UsbDrive drive = UsbDrive.Plug();

    public void Dispose() => drive.Dispose();

    [Fact]
    public void Udev_knows_each_disc()
    {
        void Check(string disc, params string[] properties)
        {
            drive.Load(disc.Split(' ')[0], disc.Split(' ')[1..]);
            Assert.Superset(properties.ToHashSet(), Run("udevadm", "info", "--query=property", drive.Path).Out.Split('\n').ToHashSet());
        }

        Check("data label=PHOTOS medium=bd", "ID_CDROM_MEDIA_BD=1", "ID_FS_LABEL=PHOTOS");
        Check($"data medium=dvd image={OpticalRig.Disc("udf")}", "ID_CDROM_MEDIA_DVD=1", "ID_FS_LABEL=UDF_DISC");
        Check("enhanced tracks=3 seconds=4 label=EXTRA", "ID_CDROM_MEDIA_TRACK_COUNT_AUDIO=3", "ID_CDROM_MEDIA_SESSION_COUNT=2", "ID_FS_LABEL=EXTRA");
        Check("blank", "ID_CDROM_MEDIA_CD_R=1", "ID_CDROM_MEDIA_STATE=blank");
    }

    [Fact]
    public void Each_mishap_looks_as_on_a_real_drive()
    {
        drive.Load("data", "bad=100");
        Run("sg_dd", "-v", $"if={drive.Generic}", "of=/dev/null", "bs=2048", "skip=90", "count=16").Is(3, "partial read of 10 blocks prior to medium error");

        drive.Set("stall=reads");
        using (var reader = new Child("dd", $"if={drive.Path}", "of=/dev/null", "bs=2048", "count=1", "iflag=direct"))
        {
            drive.Await("stalled");
            drive.Set("stall=none", "eject=fails");
            reader.Finish().Is(0);
        }

        Sh("sg_prevent --allow \"$1\"; sg_start -v --eject \"$1\"", drive.Generic).Is(3, "Media load or eject failed");
        drive.Set("eject=works", "slide-back=0.1", "spin-up=1000");
        Run("sg_start", "--eject", drive.Generic).Is(0);
        drive.Await("shut");
        Run("sg_turs", "-v", drive.Generic).Is(2, "becoming ready");

        string first = drive.Path;
        drive.Replug();
        Assert.NotEqual(first, drive.Path);
        Run("realpath", drive.Link).Prints(drive.Path);
    }
}
