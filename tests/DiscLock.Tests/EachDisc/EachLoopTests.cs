using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;
using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.EachDisc;

/// <summary><c>disclock each</c> on a loop device, whose disc is changed as the kernel allows for a read-only one: in place.</summary>
public sealed class EachLoopTests : IDisposable
{
    private const string Job = "echo \"$DISCLOCK_LABEL\"; read code <\"$0\"; exit $code";

    private readonly Scratch scratch;
    private readonly string device, gate;

    public EachLoopTests()
    {
        Need.Loop();
        scratch = new Scratch();
        gate = EachRun.Gate(scratch);
        device = Run("losetup", "--find", "--show", "--read-only", Disc("FIRST")).Is(0).Out;
    }

    public void Dispose()
    {
        Sh("umount \"$1\"; losetup --detach \"$1\"", device).Is(0);
        scratch.Dispose();
    }

    [Fact]
    public void Each_disc_is_served_once_and_a_failed_one_three_times()
    {
        using EachRun each = Start(Job);
        Finish(each, "FIRST", code: 0);

        Insert("FIRST");
        each.Says("passed over data disc \"FIRST\": its job has already succeeded").Rest();
        for (int tries = 0; tries < 3; tries++)
        {
            Insert("SECOND");
            Finish(each, "SECOND", code: 1);
        }

        Insert("SECOND");
        each.Says("its job has failed 3 times").Rest();
        Insert("FIRST");
        Finish(each, "FIRST", code: 0).Stop();
    }

    [Fact]
    public void Disc_that_goes_in_during_a_job_is_served_next_and_not_ejected()
    {
        using EachRun each = Start(Job, "--eject").Prints("FIRST");

        Insert("SECOND");
        EachRun.Open(gate);

        each.Serves("data disc \"FIRST\"").Prints("SECOND");
        EachRun.Open(gate);
        each.Serves("data disc \"SECOND\"").Says("cannot eject").Rest().Stop();
    }

    [Fact]
    public void After_unlock_the_next_disc_is_served_at_once()
    {
        using EachRun each = Start("disclock unlock \"$DISCLOCK_DRIVE\"; echo \"$DISCLOCK_LABEL\"; [ \"$DISCLOCK_LABEL\" = SECOND ] || read _ <\"$0\"").Prints("FIRST");

        Insert("SECOND");

        each.Says("job started").Prints("SECOND").Serves("data disc \"SECOND\"");
        EachRun.Open(gate);
        each.Says("job ended").Rest().Stop();
    }

    [Fact]
    public void Disc_is_ejected_after_a_job_that_gave_up_the_drive()
    {
        using EachRun each = Start("disclock unlock \"$DISCLOCK_DRIVE\"", "--eject");

        each.Serves("data disc").Says("cannot eject").Rest().Stop();
    }

    [Fact]
    public void Mounted_disc_is_said_once_and_served_when_it_can_be()
    {
        Mount();
        using EachRun each = Start("true").Says("is mounted on");

        Run("umount", device).Is(0);

        each.Serves("data disc").Rest().Stop();
    }

    [Theory]
    [InlineData("audio", "passed over", "mounted")]
    [InlineData("data", "job started", "free")]
    public void Only_a_wanted_disc_is_unmounted(string kind, string line, string state)
    {
        Mount();
        using EachRun each = Start("true", "--unmount", "--disc", kind).Says(line);

        Eventually.True(() => Status.StateOf(device) == state);
        each.Rest();
        Assert.Equal(state, Status.StateOf(device));
    }

    [Fact]
    public void Nothing_grows_with_the_number_of_discs()
    {
        using EachRun each = Start("true").Serves("data disc");
        string[] names = ["SECOND", "FIRST"];
        void Serve(int discs)
        {
            for (int i = 0; i < discs; i++)
            {
                Insert(names[i % 2]);
                each.Serves("data disc").Rest();
            }
        }

        int Count(string folder) => Directory.GetFileSystemEntries($"/proc/{each.Process.Pid}/{folder}").Length;
        Serve(2);
        (int threads, int descriptors) = (Count("task"), Count("fd"));
        Serve(6);

        Eventually.True(() => Count("task") <= threads && Count("fd") <= descriptors + 1);
    }

    [DllImport("libc", SetLastError = true)]
    private static extern int ioctl(SafeFileHandle device, nuint request, SafeFileHandle argument);

    private EachRun Start(string job, params string[] options) => EachRun.Start([.. options, "-q", device, "--", "sh", "-c", job, gate]);

    private EachRun Finish(EachRun each, string label, int code)
    {
        each.Prints(label);
        EachRun.Open(gate, $"{code}");
        return each.Serves($"data disc \"{label}\"", code).Rest();
    }

    /// <summary>An ext4 file system, which can be mounted anywhere, with an ISO 9660 label in a block that it leaves unused.</summary>
    private string Disc(string label)
    {
        const int Descriptor = 16 * 2048, LabelAt = 40;
        if (!File.Exists(scratch[label]))
        {
            Sh("truncate -s 2M \"$1\" && mkfs.ext4 -q -b 1024 -N 16 -O ^has_journal,^resize_inode,^flex_bg \"$1\"", scratch[label]).Is(0);
            using FileStream image = File.OpenWrite(scratch[label]);
            image.Position = Descriptor;
            image.Write(File.ReadAllBytes(Scratch.SampleIso).AsSpan(Descriptor, 2048));
            image.Position = Descriptor + LabelAt;
            image.Write(System.Text.Encoding.ASCII.GetBytes(label.PadRight(32)));
        }

        return scratch[label];
    }

    private void Mount() => Run("mount", "-t", "ext4", "-o", "ro", device, scratch.Subfolder("mount")).Is(0);

    private void Insert(string label)
    {
        const uint LOOP_CHANGE_FD = 0x4C06;
        using SafeFileHandle file = File.OpenHandle(Disc(label));
        using var node = new SafeFileHandle(open(System.Text.Encoding.UTF8.GetBytes(device + "\0"), 0x80000), ownsHandle: true);
        Assert.True(ioctl(node, LOOP_CHANGE_FD, file) == 0, Marshal.GetLastPInvokeErrorMessage());
    }

    // The framework would take a flock, which the job's lock refuses.
    [DllImport("libc", SetLastError = true)]
    private static extern int open(byte[] path, int flags);
}
