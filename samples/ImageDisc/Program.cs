// Copies a data disc to a file, with the drive locked throughout.
using DiscLock;

if (args is not [var source, var destination])
{
    Console.Error.WriteLine("usage: ImageDisc DRIVE NEW-FILE");
    return 64;
}

try
{
    using var drive = OpticalDrive.Open(source);

    // Windows, and most Linux desktops, mount every readable disc.
    var options = new LockOptions { Unmount = true, Waiting = busy => Console.Error.WriteLine($"{busy.Message}; waiting") };
    using DriveLock held = await drive.LockAsync("Image disc", options);
    long sectors = held.GetSectorCount();

    using var image = new FileStream(destination, FileMode.CreateNew, FileAccess.Write);
    byte[] buffer = new byte[512 * DriveLock.SectorSize];
    for (long done = 0; done < sectors;)
    {
        int bytes = (int)Math.Min(buffer.Length, (sectors - done) * DriveLock.SectorSize);
        held.ReadSectors(done, buffer.AsSpan(0, bytes));
        image.Write(buffer, 0, bytes);
        done += bytes / DriveLock.SectorSize;
        Console.Error.Write($"\r{done * 100 / sectors}% of {sectors} sectors");
    }

    Console.Error.WriteLine();
    return 0;
}
catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
{
    Console.Error.WriteLine(failure.Message);
    return 74;
}
