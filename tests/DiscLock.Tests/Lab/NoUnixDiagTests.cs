using System.Text.Json.Nodes;
using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Lab;

/// <summary>A kernel without <c>unix_diag</c>, as on a Raspberry Pi. <c>tests/lab/run --no-unix-diag</c> runs any test that way.</summary>
public sealed class NoUnixDiagTests : IDisposable
{
    private const string Module = "/sys/module/unix_diag";

    private readonly OpticalRig rig = OpticalRig.At(OpticalRig.Pressed);
    private readonly bool wasLoaded = Directory.Exists(Module);

    public NoUnixDiagTests()
    {
        if (wasLoaded)
        {
            Run("rmmod", "unix_diag").Is(0);
        }
    }

    public void Dispose()
    {
        rig.Dispose();
        Assert.False(Directory.Exists(Module));
        if (wasLoaded)
        {
            Run("insmod", $"{Need.Lab()}/modules/unix_diag.ko").Is(0);
        }
    }

    [Fact]
    public void Waiters_are_told_the_holder_are_listed_and_are_served_in_order()
    {
        using Child holder = Hold("--name", "Holder", rig.Path);
        Child Waiter(string name) => StartSh($"exec {AsUser} disclock run --name {name} \"$1\" -- sh -c 'echo {name} >>\"$0\"' \"$2\"", rig.Path, rig.Scratch["order"]).ExpectError("\"Holder\"");
        using Child first = Waiter("First"), second = Waiter("Second"), third = Waiter("Third");
        Assert.Equal(["First", "Second", "Third"], Status.Of(rig.Path)["waiters"].Strings("name"));

        holder.Kill();

        Assert.All([first, second, third], waiter => waiter.Finish().Is(0));
        Assert.Equal(["First", "Second", "Third"], File.ReadAllLines(rig.Scratch["order"]));
    }

    [Fact]
    public void Holder_is_still_named_after_more_looks_than_a_short_backlog_holds()
    {
        using var backlog = new KernelSetting("net/core/somaxconn", "16");
        using Child holder = HoldAsUser();

        Probe("looks", rig.Path, "50").Prints("Watched");

        AssertNamedAndWaitedFor(holder);
    }

    [Fact]
    public void Holder_is_still_named_after_4200_connections()
    {
        // As many whole looks would take minutes here. This is the part of each that stays behind.
        const string Connect = """
            import socket
            name = next(line.split(" @")[1].strip() for line in open("/proc/net/unix") if line.endswith("/Watched\n"))
            for _ in range(4200):
                with socket.socket(socket.AF_UNIX, socket.SOCK_STREAM | socket.SOCK_NONBLOCK) as look:
                    look.connect_ex("\0" + name)
            """;
        using Child holder = HoldAsUser();

        Run("python3", "-c", Connect).Is(0);

        AssertNamedAndWaitedFor(holder);
    }

    [Fact]
    public void Process_makes_the_kernel_search_for_the_module_once()
    {
        Sh("printf '#!/bin/sh\\necho \"$*\" >>%s\\n' \"$2\" >\"$1\"; chmod +x \"$1\"", rig.Scratch["modprobe"], rig.Scratch["log"]).Is(0);
        using var modprobe = new KernelSetting("kernel/modprobe", rig.Scratch["modprobe"]);

        Probe("looks", rig.Path, "1").Prints("nobody");
        int once = File.ReadAllLines(rig.Scratch["log"]).Length;

        Probe("looks", rig.Path, "5").Prints("nobody");

        Assert.Equal(2 * once, File.ReadAllLines(rig.Scratch["log"]).Length);
    }

    private Child HoldAsUser()
    {
        Child holder = StartSh($"exec {AsUser} disclock hold --name Watched \"$1\"", rig.Path);
        Assert.StartsWith("holding ", holder.ReadLine());
        return holder;
    }

    private void AssertNamedAndWaitedFor(Child holder)
    {
        JsonNode owner = Status.In(Sh($"{AsStranger} disclock status --json \"$1\"", rig.Path))["owner"];
        Assert.Equal(("Watched", holder.Pid, "nobody"), ((string)owner["name"], (int)owner["pid"], (string)owner["user"]));
        using Child waiter = new Child("disclock", "run", rig.Path, "--", "true").ExpectError("\"Watched\"");
        holder.Kill();
        waiter.Finish().Is(0);
    }
}
