using System.Text.RegularExpressions;
using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Lab.Differential;

/// <summary>A job does under the lock what it does without it, while an intruder is refused.</summary>
public sealed class DifferentialTests
{
    private const string Locked = "disclock run $SR --";

    public static TheoryData<string> Tools => [.. Jobs.Tools.Keys];

    public static TheoryData<string> WholeJobs => [.. Jobs.Whole.Keys];

    /// <summary>Three burns of each kind are a long run. <see cref="FrontEndTests"/> and <see cref="BurnerTests"/> have a user's burn in short.</summary>
    public static IEnumerable<TheoryDataRow<string>> WholeJobsWithSlowBurns =>
        Jobs.Whole.Keys.Select(name => new TheoryDataRow<string>(name) { Explicit = name.StartsWith("burn", StringComparison.Ordinal) });

    [Theory]
    [MemberData(nameof(Tools))]
    public void Tool_does_the_same_for_root(string name) => Compare(Jobs.Tools[name], "", Locked);

    [Theory]
    [MemberData(nameof(Tools))]
    public void Tool_does_the_same_for_a_user(string name) => Compare(Jobs.Tools[name], AsUser, $"{AsUser} {Locked}");

    [Theory]
    [MemberData(nameof(WholeJobs))]
    [Trait("depends", "kernel")]
    public void Whole_job_does_the_same_for_root(string name) => Compare(Jobs.Whole[name], "", Locked);

    [Theory]
    [MemberData(nameof(WholeJobsWithSlowBurns))]
    public void Whole_job_does_the_same_for_a_user_whoever_locks(string name)
    {
        Job job = Jobs.Whole[name];

        Compare(job, AsUser, job.NeedsSetuid ? $"{AsUser} disclock run --advisory $SR --" : $"{AsUser} {Locked}", $"{Locked} {AsUser}");
    }

    [Theory]
    [InlineData("dump twice and compare")]
    [InlineData("rip, eject and rip the next")]
    [Trait("depends", "kernel")]
    public void Whole_job_does_the_same_under_the_other_forms_of_lock(string name) =>
        Compare(Jobs.Whole[name], "", "disclock run --advisory $SR --", "sh -c 'disclock lock $SR && \"$@\"' sh");

    [Fact]
    public void Tool_does_the_same_behind_gosu_in_a_container() =>
        Compare(Jobs.Tools["xorriso"], AsUser, $"setpriv --bounding-set -sys_ptrace,-sys_admin {Locked} {AsUser}");

    [Fact]
    public void Tool_does_the_same_in_a_cgroup_of_its_own()
    {
        const string Scope = "sh -c 'mkdir -p /sys/fs/cgroup/scope; echo $$ >/sys/fs/cgroup/scope/cgroup.procs; exec \"$@\"' sh";

        Compare(Jobs.Tools["xorriso"] with { NeedsTheClaim = true }, Scope, $"{Locked} {Scope}");
    }

    [Fact]
    public void Intruder_gets_in_where_there_is_no_lock()
    {
        using var rig = OpticalRig.At(OpticalRig.Pressed);

        Probe("open", rig.Path, "ro,excl", "open", rig.Generic, "rw,excl", "open", rig.Path, "ro", "flock", "shared").Prints("ok", "ok", "ok", "ok");
    }

    private static void Compare(Job job, string bare, params string[] wrappers)
    {
        Need.Lab();
        using var fstab = new Overlay("/etc/fstab", "/dev/disk/by-id/scsi-0QEMU_QEMU_CD-ROM_LAB-A /media auto ro,users,noauto 0 0\n");
        var expected = Observation.Of(job, bare);
        Assert.True(expected.ExitCode == job.ExitCode && Regex.IsMatch(expected.Output, job.Shows, RegexOptions.Multiline), $"without a lock: {expected}");
        Assert.InRange(expected.Sectors.Length, job.Reads, int.MaxValue);

        Assert.All(wrappers, wrapper =>
        {
            var actual = Observation.Of(job, wrapper);

            Assert.True(expected.Output == actual.Output, $"expected:\n{expected.Output}\ngot:\n{actual.Output}");
            Assert.Equal((expected.ExitCode, expected.Files, expected.TrayIsOpen), (actual.ExitCode, actual.Files, actual.TrayIsOpen));
            if (job.NeedsSetuid && wrapper.Contains("--advisory", StringComparison.Ordinal))
            {
                // One process, mount(8), probes the disc, closes it and mounts it. An advisory lock stops no call, so the
                // sectors of that probe may or may not have left the cache in time.
                Assert.Equal(expected.Sectors.Distinct(), actual.Sectors.Distinct());
                return;
            }

            Assert.Equal(expected.Sectors.Length, actual.Sectors.Length);
            Assert.Equal(expected.Sectors, actual.Sectors);
        });
    }
}
