// Burns an image with growisofs and verifies it with cmp. Both run unmodified, under one lock that keeps everyone else out.
using System.Diagnostics;
using DiscLock;

if (args is not [var burner, var image])
{
    Console.Error.WriteLine("usage: BurnDisc DRIVE IMAGE");
    return 64;
}

try
{
    long bytes = new FileInfo(image).Length;
    using var drive = OpticalDrive.Open(burner);
    using DriveLock held = await drive.LockAsync("Burn disc", new LockOptions { Waiting = busy => Console.Error.WriteLine($"{busy.Message}; waiting") });

    // Process.Start would not do: the lock would refuse growisofs as it refuses everyone else.
    using Process burn = held.Start(new ProcessStartInfo("growisofs", ["-Z", $"{drive.Path}={image}"]) { RedirectStandardError = true });
    while (await burn.StandardError.ReadLineAsync() is { } line)
    {
        Console.WriteLine($"burner: {line}");
    }

    await burn.WaitForExitAsync();
    if (burn.ExitCode != 0)
    {
        return burn.ExitCode;
    }

    using Process verify = held.Start(new ProcessStartInfo("cmp", [$"--bytes={bytes}", "--", image, drive.Path]));
    await verify.WaitForExitAsync();
    Console.WriteLine(verify.ExitCode == 0 ? "The disc matches the image." : "The disc does not match the image.");
    return verify.ExitCode;
}
catch (Exception failure) when (failure is IOException or UnauthorizedAccessException or System.ComponentModel.Win32Exception)
{
    Console.Error.WriteLine(failure.Message);
    return 74;
}
