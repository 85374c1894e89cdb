using DiscLock.Linux.Drives;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;
using DiscLock.Text;

namespace DiscLock.Linux.Jobs;

/// <summary>A sleeping shell that keeps a library's lock if its host dies, until the programs that were started under it have ended.</summary>
internal sealed class HostKeeper : IDisposable
{
    // Fixed text. It reads a line of pid and start time for each program, until the host's end closes its input.
    private const string Script = $$"""
        printf {{Wording.KeeperName}} >/proc/self/comm; cd /; jobs=
        runs() { start=$2; read -r stat <"/proc/$1/stat" && set -- ${stat##*) } && [ "$1" != Z ] && [ $((${20} % 65536)) = "$start" ]; }
        while read -r new; do live=$new; for job in $jobs; do runs ${job%:*} ${job#*:} && live="$live $job"; done; jobs=$live; done 2>/dev/null
        for job in $jobs; do while runs ${job%:*} ${job#*:}; do sleep 0.1 || sleep 1; done; done >/dev/null 2>&1
        """;

    private readonly DescriptorStore store;
    private readonly HelperProcess? shell;
    private readonly KeptJob job;

    public HostKeeper(PublishedLock held)
    {
        store = new DescriptorStore();
        shell = HelperProcess.Start(Spawn.Shell, ["sh", "-c", Script, Wording.KeeperName], [store.Socket], ownGroup: true, out int errno);
        if (shell is null)
        {
            held.Warnings.Add($"if this process dies, the lock on {held.Drive.Path} ends with it: cannot start {Spawn.Shell}: {Errno.Text(errno)}");
        }

        job = new KeptJob([held]);
        job.KeepIn(store);
    }

    public void Follow(int pid)
    {
        if (ProcessInfo.Read(pid) is { } process)
        {
            shell?.Tell($"{pid}:{process.StartTag}");
        }
    }

    public void Dispose()
    {
        job.StopKeeping();
        store.Dispose();
        shell?.Kill();
        shell?.Reap();
    }
}
