using DiscLock.Linux.Native;

namespace DiscLock.Linux.Processes;

/// <summary>The processes that a shell has joined with <c>|</c>.</summary>
internal static class Pipeline
{
    /// <summary>Those whose output reaches our input, or whose input is our output, through any number of stages.</summary>
    public static List<int> OtherStages()
    {
        List<(int Pid, string? In, string? Out)> all = ProcessInfo.AllPids().ConvertAll(pid => (pid, PipeAt(pid, 0), PipeAt(pid, 1)));
        HashSet<string?> upstream = [PipeAt(Environment.ProcessId, 0)], downstream = [PipeAt(Environment.ProcessId, 1)];
        List<int> stages = [];
        while (true)
        {
            int at = all.FindIndex(stage => (stage.Out is not null && upstream.Contains(stage.Out)) || (stage.In is not null && downstream.Contains(stage.In)));
            if (at < 0)
            {
                return stages;
            }

            (int pid, string? input, string? output) = all[at];
            all.RemoveAt(at);
            stages.Add(pid);
            if (output is not null && upstream.Contains(output))
            {
                upstream.Add(input);
            }
            else
            {
                downstream.Add(output);
            }
        }
    }

    private static string? PipeAt(int pid, int fd) => Files.ReadLink($"/proc/{pid}/fd/{fd}") is { } link && link.StartsWith("pipe:", StringComparison.Ordinal) ? link : null;
}
