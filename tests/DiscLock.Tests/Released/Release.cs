namespace DiscLock.Tests.Released;

/// <summary>The released version, as tests/released/run builds it.</summary>
public static class Release
{
    public static string Command => Path.Combine(Folder, "disclock");

    /// <summary>The released library, with the programs that were compiled against it.</summary>
    public static string Programs => Path.Combine(Folder, "programs");

    private static string Folder => Need.Setting("released", "DISCLOCK_TEST_RELEASED", "needs the released version: run tests/released/run");

    /// <summary>The command of the version called "released" or "new".</summary>
    public static string CommandOf(string version) => version == "released" ? Command : Child.Resolve("disclock");

    /// <summary>The version that is not this one.</summary>
    public static string CommandBeside(string version) => CommandOf(version == "released" ? "new" : "released");
}
