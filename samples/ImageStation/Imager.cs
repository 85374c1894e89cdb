using DiscLock;

namespace ImageStation;

/// <summary>Copies each data disc of one drive to NAME.iso, and lists the sectors that it could not read in NAME.bad.</summary>
public sealed class Imager(OpticalDrive drive, string folder, Action<string> say, Action<double> showProgress)
{
    private const int Chunk = 64, Tries = 3;

    /// <summary>Serves disc after disc, until the drive is gone or cannot be locked.</summary>
    public void Run(CancellationToken stop = default) => SayIfItFails(() =>
    {
        using var watcher = new DiscWatcher(drive);
        while (true)
        {
            watcher.WaitForNextDisc(stop);
            using DriveLock held = drive.WaitForLock("Image station", new LockOptions { WithDisc = true, Unmount = true }, stop);
            watcher.Mark();
            SayIfItFails(() => Serve(held, stop));
        }
    });

    private void Serve(DriveLock held, CancellationToken stop)
    {
        // The fingerprint keeps apart two discs with one label, and finds a disc that has been here before.
        Disc? disc = held.GetDisc(stop);
        string name = Path.Combine(folder, $"{disc?.SafeLabel}_{disc?.Fingerprint}");
        if (disc?.Kind != DiscKind.Data || File.Exists($"{name}.iso"))
        {
            say($"{drive.Path}: passed over: {(disc?.Kind == DiscKind.Data ? "already imaged" : "not a data disc")}");
            return;
        }

        List<long> bad = [];
        using (FileStream image = File.Create($"{name}.part"))
        {
            for (long first = 0, sectors = held.GetSectorCount(); first < sectors; first += Chunk)
            {
                stop.ThrowIfCancellationRequested();
                image.Write(Rescue(held, first, (int)Math.Min(Chunk, sectors - first), bad));
                showProgress((double)image.Length / (sectors * DriveLock.SectorSize));
            }
        }

        File.WriteAllLines($"{name}.bad", bad.Select(sector => $"{sector}"));
        File.Move($"{name}.part", $"{name}.iso");
        say($"{drive.Path}: wrote {name}.iso with {bad.Count} unreadable sectors");
        held.Eject();
    }

    /// <summary>Reads many sectors at once and, if that fails, one by one. A sector that keeps failing is zeros.</summary>
    private static byte[] Rescue(DriveLock held, long first, int count, List<long> bad, int tries = Tries)
    {
        byte[] data = new byte[count * DriveLock.SectorSize];
        try
        {
            held.ReadSectors(first, data);
            return data;
        }
        catch (DriveLockException failure) when (failure is { Reason: DriveLockReason.IoError, IsDiscChange: false })
        {
            if (count == 1 && tries == 1)
            {
                bad.Add(first);
                return new byte[DriveLock.SectorSize];
            }

            return count == 1 ? Rescue(held, first, 1, bad, tries - 1) : [.. Enumerable.Range(0, count).SelectMany(i => Rescue(held, first + i, 1, bad))];
        }
    }

    private void SayIfItFails(Action action)
    {
        try
        {
            action();
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            say(failure.Message);
        }
    }
}
