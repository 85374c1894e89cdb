namespace DiscLock.Cli.Each;

/// <summary>What the user asked of <c>each</c>.</summary>
/// <param name="Policy">Which discs to serve, and whether to eject them.</param>
/// <param name="RunOptions">The options for each <c>run</c>, but for those on mounts.</param>
/// <param name="Command">The job's program and its arguments.</param>
internal sealed record Orders(Policy Policy, string[] RunOptions, string[] Command)
{
    /// <summary><c>--unmount</c>, <c>--ignore-mount</c> or neither.</summary>
    public string[] MountOptions { get; init; } = [];

    /// <summary>Whether a disc is read before it may be unmounted, because it may be of a kind that is not ours to unmount.</summary>
    public bool PreviewsFirst { get; init; }

    public bool Quiet { get; init; }

    public bool Verbose { get; init; }

    /// <summary>The command line of a <see cref="Visit"/>.</summary>
    public string[] For(string drive, string channel, bool isPreview) =>
        ["run", $"--each={channel}", "--with-disc", .. RunOptions, .. isPreview ? ["--ignore-mount"] : MountOptions, drive, "--", .. Command];
}
