// Started by bench/run, which makes the loop device and builds the C peer.
using BenchmarkDotNet.Configs;
using BenchmarkDotNet.Jobs;
using BenchmarkDotNet.Running;
using BenchmarkDotNet.Toolchains.InProcess.Emit;
using DiscLock.Bench;

if (args is ["--once", var which])
{
    // For strace: one round after a warm-up, between two marks.
    using var once = new DeviceLock();
    Action round = which == "c" ? () => once.SameCallsFromC() : once.Library;
    round();
    _ = File.Exists("/start-mark");
    round();
    _ = File.Exists("/end-mark");
    return;
}

BenchmarkSwitcher.FromAssembly(typeof(DeviceLock).Assembly)
    .Run(args, DefaultConfig.Instance.AddJob(Job.Default.WithToolchain(InProcessEmitToolchain.Instance).WithMaxIterationCount(30)).WithArtifactsPath("artifacts/bench"));
