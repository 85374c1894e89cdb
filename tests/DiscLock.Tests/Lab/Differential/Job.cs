namespace DiscLock.Tests.Lab.Differential;

/// <summary>A shell script that works without DiscLock. It starts in an empty folder, with the drive's nodes in <c>$SR</c> and <c>$SG</c>.</summary>
/// <param name="Script">Stops at its first failure. Its <c>intruder</c> lines mark where an outsider tries the drive, as one also does at the end.</param>
/// <param name="Shows">A pattern for its output, so that two failures cannot pass as agreement.</param>
public sealed record Job(string Script, string Shows)
{
    public const string Blank = "blank";

    /// <summary>What is in the drive at the start: one of the operator's discs, or <see cref="Blank"/> in a burner.</summary>
    public string Disc { get; init; } = "pressed";

    public int ExitCode { get; init; }

    /// <summary>A pattern for what differs between any two runs, such as speeds.</summary>
    public string Varies { get; init; } = "(?!)";

    /// <summary>The fewest sectors that it must read from the drive.</summary>
    public int Reads { get; init; }

    /// <summary>It makes a call that DiscLock must step aside for, so the claim may come back a moment late.</summary>
    public bool NeedsTheClaim { get; init; }

    /// <summary>It runs a setuid program, so an ordinary user wraps it with <c>--advisory</c>.</summary>
    public bool NeedsSetuid { get; init; }
}
