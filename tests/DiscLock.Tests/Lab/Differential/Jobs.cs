namespace DiscLock.Tests.Lab.Differential;

/// <summary>The jobs, by name. QEMU's drive lacks READ CD and the burner RESERVE TRACK, so cdrdao and wodim only inspect.</summary>
public static class Jobs
{
    private const int PressedSectors = 476, NextSectors = 623;

    /// <summary>One tool at a time.</summary>
    public static readonly Dictionary<string, Job> Tools = new()
    {
        ["ddrescue"] = new("ddrescue -q -b 2048 $SR one; ddrescue -q --idirect -b 2048 $SR two; cmp one $PRESSED; cmp one two; echo same", "^same$")
        {
            Reads = 2 * PressedSectors,
        },
        ["dvdisaster"] = new("dvdisaster -d $SR --spinup-delay 0 -r0-475 -i copy.iso; cmp copy.iso $PRESSED", "All sectors successfully read")
        {
            Disc = "dvd",
            Varies = @"Read position:.*\n",
            Reads = PressedSectors,
        },
        ["cdrdao"] = new("cdrdao disk-info --device $SR --driver generic-mmc; cdrdao read-toc --fast-toc --device $SR --driver generic-mmc disc.toc", "toc data finished successfully"),
        ["libcdio"] = new("cd-info --no-header --no-cddb -C $SR; iso-info --no-header -l -i $SR; iso-read -i $SR -e data.bin -o data.bin", "600000 .* data.bin")
        {
            Reads = 293,
        },
        ["udftools"] = new("udfinfo $SR; udflabel $SR", "^UDF DISC$") { Disc = "udf", Reads = 1 },
        ["xorriso"] = new("xorriso -indev $SR -osirrox on -extract /data.bin data.bin", "Extracted from ISO image")
        {
            Varies = @"xorriso : UPDATE.*\n",
            Reads = 293,
        },
        ["wodim"] = new("wodim dev=$SR -toc; readom dev=$SR f=copy.iso sectors=0-64; cmp -n 131072 copy.iso $PRESSED", "track:lout")
        {
            Varies = "cmd finished after .*|Time total:.*|Read .* kB at .*",
            Reads = 64,
        },
        ["eject"] = new("for option in -T -T -r -t -s -t; do eject $option $SR; operator look $SR | cut -d' ' -f1; done", @"\Aopen\nshut\nopen\nshut\nopen\nshut\z"),
        ["sg3-utils"] = new("for tool in sgp_dd sgm_dd sg_dd; do $tool if=$SG iflag=excl bs=2048 count=16 of=$tool.bin; done", @"(16\+0 records out[\s\S]*){3}")
        {
            Reads = 3 * 16,
            NeedsTheClaim = true,
        },
        ["flock"] = new("flock -n $SR head -c 2048 $SR >first; udevadm lock -d $SR echo locked", "^locked$") { Reads = 1 },
        ["a failure"] = new("sg_dd if=$SG of=/dev/null bs=2048 skip=9999 count=1", "failed, at or after lba=9999") { ExitCode = 22 },
    };

    /// <summary>Scripts as stations run them.</summary>
    public static readonly Dictionary<string, Job> Whole = new()
    {
        ["dump twice and compare"] = new("cat $SR >one; cat $SR >two; cmp one two; md5sum $SR", "^[0-9a-f]{32} ") { Reads = 3 * PressedSectors },
        ["rip, eject and rip the next"] = new(
            """
            cat $SR >first.iso; eject $SR; intruder
            operator insert $SR next; until head -c 1 $SR >/dev/null 2>&1; do :; done
            cat $SR >second.iso; cmp first.iso $PRESSED; cmp second.iso $NEXT; echo ripped
            """,
            "^ripped$")
        {
            Reads = PressedSectors + NextSectors,
        },
        ["mount, copy, unmount and eject"] = new("mount $SR; intruder; cp /media/data.bin .; ls /media; umount $SR; eject $SR", "^data.bin$")
        {
            Reads = 293,
            NeedsTheClaim = true,
            NeedsSetuid = true,
        },
        ["mount one disc, then the next"] = new(
            """
            mount $SR; ls /media; eject $SR
            operator insert $SR next; until head -c 1 $SR >/dev/null 2>&1; do :; done
            mount $SR; ls /media; umount $SR
            """,
            @"^data.bin\nnext.bin$")
        {
            NeedsTheClaim = true,
            NeedsSetuid = true,
        },
        ["burn with xorriso, reload and verify"] = new(
            "xorriso -as cdrecord -tao dev=$SR $PRESSED; intruder; eject $SR; eject -t $SR; cmp -n $((476 * 2048)) $SR $PRESSED; echo verified", "^verified$")
        {
            Disc = Job.Blank,
            Varies = @"xorriso : UPDATE.*\n",
            Reads = PressedSectors,
        },
        ["burn with growisofs, reload and verify"] = new("growisofs -Z $SR=$PRESSED; cmp -n $((476 * 2048)) $SR $PRESSED; echo verified", "reloading tray\nverified$")
        {
            Disc = Job.Blank,
            Varies = @"average .*|.* remaining .*\n",
            Reads = PressedSectors,
        },
    };
}
