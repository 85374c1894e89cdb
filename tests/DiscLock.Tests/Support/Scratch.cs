namespace DiscLock.Tests.Support;

/// <summary>A folder that every user may use, and that goes with the test.</summary>
public sealed class Scratch : IDisposable
{
    public Scratch()
    {
        if (!OperatingSystem.IsWindows())
        {
            File.SetUnixFileMode(Folder, (UnixFileMode)0b111_111_111);
        }
    }

    public static string SampleIso => Project("sample.iso");

    public string Folder { get; } = Directory.CreateTempSubdirectory("disclock-test-").FullName;

    public string this[string name] => Path.Combine(Folder, name);

    /// <summary>A file of the repository, by its name alone.</summary>
    public static string Project(string name) => Path.Combine(AppContext.BaseDirectory, "project", name);

    public string Image(string name = "disc.iso")
    {
        File.WriteAllBytes(this[name], File.ReadAllBytes(SampleIso));
        return this[name];
    }

    public string Subfolder(string name) => Directory.CreateDirectory(this[name]).FullName;

    public void Dispose() => Eventually.True(() =>
    {
        // On Windows, a killed process's handles close a moment after it has ended.
        try
        {
            Directory.Delete(Folder, recursive: true);
            return true;
        }
        catch (IOException)
        {
            return false;
        }
    });
}
