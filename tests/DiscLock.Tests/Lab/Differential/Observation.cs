using System.Text.RegularExpressions;
using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Lab.Differential;

/// <summary>What one run of a job did, as far as anyone can tell afterwards.</summary>
/// <param name="ExitCode">That of the wrapper, if there is one.</param>
/// <param name="Output">The job's stdout and stderr.</param>
/// <param name="Files">The name and hash of each file that the job left.</param>
/// <param name="Sectors">Each sector that the drive was asked for, as often as it was, in rising order.</param>
/// <param name="TrayIsOpen">How the job left the tray.</param>
public sealed record Observation(int ExitCode, string Output, string Files, int[] Sectors, bool TrayIsOpen)
{
    private const string Call = "-- intruder --";

    /// <summary>Runs the job behind <paramref name="wrapper"/>, a piece of shell in which <c>$SR</c> is the drive.</summary>
    public static Observation Of(Job job, string wrapper)
    {
        using OpticalRig rig = job.Disc == Job.Blank ? OpticalRig.Burner() : OpticalRig.At(OpticalRig.Pressed);
        if (job.Disc is not (Job.Blank or "pressed"))
        {
            rig.Load(job.Disc);
        }

        rig.NeedsReset |= job.Script.Contains("eject", StringComparison.Ordinal);
        Outcome outcome = null;
        ScsiCommand[] commands;

        // udev would read a new disc at a moment of its own choosing.
        using (new PausedUdev())
        {
            commands = rig.CommandsDuring(() => outcome = Perform(job, wrapper, rig));
        }

        if (job.Disc == Job.Blank)
        {
            Assert.Equal(rig.Content, rig.ReadBack());
        }

        return new Observation(
            outcome.Code,
            Regex.Replace(outcome.Out, job.Varies, "").Replace(rig.Scratch.Folder, "."),
            Sh("cd \"$1\"; find . -type f -exec md5sum {} + | sort", rig.Scratch.Folder).Is(0).Out,
            [.. commands.SelectMany(command => command.Sectors).Order()],
            job.Disc != Job.Blank && rig.IsTrayOpen);
    }

    private static Outcome Perform(Job job, string wrapper, OpticalRig rig)
    {
        string script = $"exec 2>&1; intruder() {{ echo '{Call}'; read -r _; }}; trap 'intruder; echo -- end --' EXIT; set -e\n{job.Script}";
        using Child child = StartSh(
            $"cd \"$1\"; export SR=$2 SG=$3 PRESSED=$4 NEXT=$5; ulimit -l unlimited; exec {wrapper} sh -c \"$6\"",
            rig.Scratch.Folder, rig.Path, rig.Generic, OpticalRig.Disc("pressed"), OpticalRig.Disc("next"), script);
        List<string> lines = [];
        bool intruded = false;
        for (string line = child.ReadLine(); line != "-- end --"; line = child.ReadLine())
        {
            if (line != Call)
            {
                lines.Add(line);
                continue;
            }

            intruded |= wrapper.Contains("disclock", StringComparison.Ordinal) && Intrude(job, wrapper, rig);
            child.Send("");
        }

        Outcome end = child.Finish();
        Assert.True(intruded || end.Err == "", $"behind `{wrapper}`, disclock said: {end.Err}");
        return end with { Out = string.Join('\n', lines) };
    }

    /// <summary>Asserts that an outsider is refused, and says whether it first slipped in before the claim was back.</summary>
    private static bool Intrude(Job job, string wrapper, OpticalRig rig)
    {
        Intruder.CannotLock(rig);
        if (Regex.IsMatch(wrapper, "--advisory|disclock lock") || Intruder.CannotClaim(rig))
        {
            return false;
        }

        Assert.True(job.NeedsTheClaim, $"behind `{wrapper}`, an intruder claimed the drive");
        Eventually.True(() => Intruder.CannotClaim(rig));
        return true;
    }
}
