using System.Collections.Concurrent;
using DiscLock;
using Microsoft.Extensions.Time.Testing;
using Xunit;

namespace ImageStation.Tests;

/// <summary>The station on a <see cref="VirtualDrive"/>. No test needs a drive, and none waits for real time to pass.</summary>
public sealed class ImagerTests : IDisposable
{
    private const byte Read10 = 0x28;

    private static readonly TimeSpan Deadline = TimeSpan.FromSeconds(60);

    // Larger than what GetDisc reads, so that the sectors around 400 are first read by the copy.
    private static readonly VirtualDisc Photos = VirtualDisc.Data("PHOTOS", sectors: 700);

    private readonly string folder = Directory.CreateTempSubdirectory().FullName;
    private readonly CancellationTokenSource stop = new();
    private readonly List<string> news = [];
    private readonly List<double> progress = [];
    private readonly BlockingCollection<string> turns = [];
    private readonly VirtualDrive device;
    private readonly OpticalDrive drive;
    private readonly Task running;

    public ImagerTests()
    {
        // This clock moves on whenever it is read, so every wait ends at once.
        device = new VirtualDrive(disc: null, new FakeTimeProvider { AutoAdvanceAmount = TimeSpan.FromMilliseconds(100) });
        drive = device.Open();
        device.Changed += (_, change) =>
        {
            if (change.Kind == DriveEventKind.Unlocked)
            {
                turns.Add(string.Join('\n', news));
                news.Clear();
            }
        };
        running = Task.Factory.StartNew(() => new Imager(drive, folder, news.Add, progress.Add).Run(stop.Token), TaskCreationOptions.LongRunning);
    }

    public void Dispose()
    {
        stop.Cancel();
        Task.WaitAny([running], Deadline);
        drive.Dispose();
        stop.Dispose();
        turns.Dispose();
        Directory.Delete(folder, recursive: true);
    }

    [Fact]
    public void Slow_disc_is_imaged_and_ejected()
    {
        Assert.Contains("with 0 unreadable sectors", Serve(Photos.WithSpinUp(TimeSpan.FromSeconds(40))));

        Assert.Equal(Photos.Sectors.ToArray(), File.ReadAllBytes(Only("PHOTOS_*.iso")));
        Assert.False(device.HasDisc);
        Assert.Equal((11, 1.0), (progress.Distinct().Count(), progress[^1]));
    }

    [Fact]
    public void Weak_sector_is_retried_and_bad_ones_are_listed_and_zeroed()
    {
        byte[] expected = Photos.Sectors.ToArray();
        Array.Clear(expected, 401 * DriveLock.SectorSize, DriveLock.SectorSize);
        Array.Clear(expected, 699 * DriveLock.SectorSize, DriveLock.SectorSize);

        Assert.Contains("with 2 unreadable sectors", Serve(Photos.WithReadError(400, times: 3).WithReadError(401).WithReadError(699)));

        Assert.Equal(["401", "699"], File.ReadAllLines(Only("*.bad")));
        Assert.Equal(expected, File.ReadAllBytes(Only("*.iso")));
    }

    [Fact]
    public void Disc_is_imaged_once_and_another_with_its_label_too()
    {
        Assert.Contains("wrote", Serve(Photos));
        Assert.Contains("already imaged", Serve(Photos));
        Assert.Contains("wrote", Serve(VirtualDisc.Data("PHOTOS")));

        Assert.Equal(2, Directory.GetFiles(folder, "PHOTOS_*.iso").Length);
    }

    [Fact]
    public void Stuck_tray_is_reported_and_the_next_disc_is_served()
    {
        device.EjectFails = true;

        Assert.Contains("cannot eject", Serve(Photos));
        Assert.Contains("NEXT_", Serve(VirtualDisc.Data("NEXT")));
    }

    [Fact]
    public void Other_kinds_are_left_in()
    {
        VirtualDisc[] others = [VirtualDisc.Audio([300]), VirtualDisc.Blank(), VirtualDisc.Unreadable(), Photos.WithSpinUp(Timeout.InfiniteTimeSpan)];

        Assert.All(others, disc => Assert.Contains("not a data disc", Serve(disc)));

        Assert.True(device.HasDisc);
        Assert.Empty(Directory.GetFiles(folder));
    }

    [Fact]
    public void Disc_that_is_swapped_in_mid_copy_leaves_no_image()
    {
        InMidCopy(() => device.Insert(VirtualDisc.Data("NEXT", sectors: 700)));

        Assert.Contains("the disc was changed", Serve(Photos));
        Assert.Contains("wrote", NextTurn());

        Assert.Contains("NEXT_", Only("*.iso"));
    }

    [Fact]
    public async Task Unplugged_drive_ends_the_run_and_leaves_no_image()
    {
        InMidCopy(device.Unplug);

        device.Insert(Photos);

        await running.WaitAsync(Deadline);
        Assert.Contains("unplugged", news[^1]);
        Assert.Empty(Directory.GetFiles(folder, "*.iso"));
    }

    [Fact]
    public async Task Stop_in_mid_copy_frees_the_drive_and_leaves_no_image()
    {
        InMidCopy(stop.Cancel);

        device.Insert(Photos);

        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => running.WaitAsync(Deadline));
        Assert.False(drive.Query().IsLocked);
        Assert.Empty(Directory.GetFiles(folder, "*.iso"));
    }

    [Fact]
    public void Hostile_label_stays_in_the_folder()
    {
        Serve(VirtualDisc.Data("../\e[2J"));

        Assert.StartsWith("_.__[2J_", Path.GetFileName(Only("*.iso")));
    }

    private string Serve(VirtualDisc disc)
    {
        device.Insert(disc);
        return NextTurn();
    }

    private string Only(string pattern) => Assert.Single(Directory.GetFiles(folder, pattern));

    private void InMidCopy(Action mishap) => device.Script = (cdb, _) =>
    {
        if (cdb is [Read10, _, 0, 0, 384 >> 8, 384 & 0xFF, ..])
        {
            device.Script = null;
            mishap();
        }

        return null;
    };

    /// <summary>What the station said up to its next release of the drive.</summary>
    private string NextTurn() => turns.TryTake(out string? said, Deadline) ? said : throw new TimeoutException("The station served no disc.");
}
