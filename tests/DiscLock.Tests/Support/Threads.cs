using System.Runtime.InteropServices;

namespace DiscLock.Tests.Support;

/// <summary>What the threads of a Linux process and its descendants are doing: a handshake with one that says nothing.</summary>
public static class Threads
{
    private static readonly bool IsArm = RuntimeInformation.ProcessArchitecture == Architecture.Arm64;
    private static readonly string Ppoll = IsArm ? "73" : "271", Futex = IsArm ? "98" : "202", Read = IsArm ? "63" : "0";
    private static readonly string Wait4 = IsArm ? "260" : "61", WaitId = IsArm ? "95" : "247";

    /// <summary>Their folders in procfs.</summary>
    public static IEnumerable<string> Of(int pid)
    {
        string[] own = OrNone(() => Directory.GetDirectories($"/proc/{pid}/task"));
        return own.Concat(own.SelectMany(thread => Words($"{thread}/children")).Select(int.Parse).SelectMany(Of));
    }

    /// <summary>Whether one is in the pause between two looks at something.</summary>
    public static bool ArePolling(int pid) => Of(pid).Any(thread => Words($"{thread}/syscall") is [var call, _, _, not "0x0", ..] && call == Ppoll);

    /// <summary>Whether all are blocked with no timeout, so that only another process can wake them.</summary>
    public static bool AreAtRest(int pid) => Of(pid).All(thread => Words($"{thread}/syscall") is [var call, _, _, var third, var fourth, ..]
        && (call == Read || call == Wait4 || call == WaitId || (call == Ppoll && third == "0x0") || (call == Futex && fourth == "0x0")));

    private static string[] Words(string file) => OrNone(() => File.ReadAllText(file).Split([' ', '\n'], StringSplitOptions.RemoveEmptyEntries));

    // A thread may end at any moment.
    private static string[] OrNone(Func<string[]> read)
    {
        try
        {
            return read();
        }
        catch (IOException)
        {
            return [];
        }
    }
}
