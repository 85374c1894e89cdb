namespace DiscLock.Tests.Support;

/// <summary>The language of most ripping front ends. Its <c>subprocess</c> closes inherited descriptors.</summary>
public static class Python
{
    // A version manager's stand-in on the PATH would put a shell in between.
    public static string Path
    {
        get
        {
            Need.Program("python3");
            return File.Exists("/usr/bin/python3") ? "/usr/bin/python3" : "python3";
        }
    }

    /// <summary>The command that runs a script, with the usual modules at hand.</summary>
    public static string[] Command(string script, params string[] arguments) =>
        [Path, "-ISuc", $"import os, signal, subprocess, sys\n{script}", .. arguments];
}
