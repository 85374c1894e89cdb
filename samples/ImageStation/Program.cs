// Images every data disc that is put into any drive. Ctrl-C ends it, and its locks with it.
using System.Collections.Concurrent;
using DiscLock;
using ImageStation;

if (args is not [var folder] || !Directory.Exists(folder))
{
    Console.Error.WriteLine("usage: ImageStation EXISTING-FOLDER");
    return 64;
}

// Looking again now and then finds a drive that was plugged in, and retries one that failed.
var bars = new ConcurrentDictionary<string, string>();
for (; ; Thread.Sleep(TimeSpan.FromSeconds(5)))
{
    foreach (OpticalDrive drive in OpticalDrives.OpenAll())
    {
        new Thread(() => Serve(drive)).Start();
    }
}

void Serve(OpticalDrive drive)
{
    using (drive)
    {
        if (bars.TryAdd(drive.Path, ""))
        {
            new Imager(drive, folder, news => Draw(drive, "", $"{news}\n"), done => Draw(drive, Bar(drive, done))).Run();
            bars.TryRemove(drive.Path, out _);
        }
    }
}

static string Bar(OpticalDrive drive, double done) => $"{drive.Path} [{new string('#', (int)(done * 10)),-10}] ";

// News scrolls up, above one line with the bars of all drives.
void Draw(OpticalDrive drive, string bar, string news = "")
{
    bars[drive.Path] = bar;
    Console.Write(Console.IsOutputRedirected ? news : $"\r\e[K{news}{string.Concat(bars.Values)}");
}
