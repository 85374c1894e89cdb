using System.Collections.Concurrent;
using System.Diagnostics;
using System.Text;

namespace DiscLock.Tests.Support;

public sealed record Outcome(int Code, string Out, string Err)
{
    /// <summary>Asserts the exit code, and that stderr has each of the phrases.</summary>
    public Outcome Is(int code, params string[] phrases)
    {
        Assert.True(Code == code && phrases.All(Err.Contains), $"expected exit {code} with [{string.Join("], [", phrases)}], got {this}");
        return this;
    }

    /// <summary>Asserts success, and all that was printed.</summary>
    public Outcome Prints(params string[] lines)
    {
        Assert.True(Code == 0 && Out == string.Join('\n', lines), $"expected [{string.Join("], [", lines)}], got {this}");
        return this;
    }
}

/// <summary>A process that a test started. Tests wait for its lines, never for a length of time.</summary>
public sealed class Child : IDisposable
{
    /// <summary>Runs what follows as an ordinary user, who is in group 24 (cdrom).</summary>
    public const string AsUser = "setpriv --reuid 65534 --regid 65534 --groups 24";

    /// <summary>Runs what follows as another ordinary user, who is in no group that matters.</summary>
    public const string AsStranger = "setpriv --reuid 1 --regid 1 --clear-groups";

    public static readonly TimeSpan Deadline = TimeSpan.FromSeconds(90);

    public static readonly string Bin = Environment.GetEnvironmentVariable("DISCLOCK_TEST_BIN") ?? AppContext.BaseDirectory;

    private readonly Process process;
    private readonly BlockingCollection<string> output = [], errors = [];

    public Child(string program, params string[] arguments)
        : this(ownConsole: false, program, arguments)
    {
    }

    /// <summary>On Windows, a console of its own keeps the child's Ctrl-C from the tests.</summary>
    public Child(bool ownConsole, string program, params string[] arguments)
    {
        var start = new ProcessStartInfo(Resolve(program), arguments)
        {
            CreateNoWindow = ownConsole,
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
            StandardOutputEncoding = Encoding.UTF8,
            WorkingDirectory = Path.GetTempPath(),
        };
        start.Environment["PATH"] = $"{Bin}{Path.PathSeparator}{start.Environment["PATH"]}";
        process = Process.Start(start);
        Pump(process.StandardOutput, output, () => { });
        Pump(process.StandardError, errors, () => FirstErrorAt ??= Stopwatch.GetTimestamp());
    }

    public int Pid => process.Id;

    /// <summary>When its first line on stderr came, as a <see cref="Stopwatch"/> timestamp.</summary>
    public long? FirstErrorAt { get; private set; }

    public bool HasExited => process.HasExited;

    /// <summary>The rest of its stdout, line by line, with no deadline.</summary>
    public IEnumerable<string> Lines => output.GetConsumingEnumerable();

    public static string Resolve(string program) =>
        Path.Combine(Bin, program + (OperatingSystem.IsWindows() ? ".exe" : "")) is var ours && File.Exists(ours) ? ours : program;

    public static Outcome Run(string program, params string[] arguments)
    {
        using var child = new Child(program, arguments);
        return child.Finish();
    }

    public static Outcome Disclock(params string[] arguments) => Run("disclock", arguments);

    public static Outcome Probe(params string[] steps) => Run("probe", steps);

    /// <summary>Runs a script whose $1, $2... are the arguments.</summary>
    public static Outcome Sh(string script, params string[] arguments) => Run("/bin/sh", ["-c", script, "sh", .. arguments]);

    public static Child StartSh(string script, params string[] arguments) => new("/bin/sh", ["-c", script, "sh", .. arguments]);

    /// <summary>Starts <c>disclock hold</c>, and returns once it holds.</summary>
    public static Child Hold(params string[] arguments)
    {
        var holder = new Child("disclock", ["hold", .. arguments]);
        Assert.StartsWith("holding ", holder.ReadLine());
        return holder;
    }

    public string ReadLine() => Take(output);

    public string ReadError() => Take(errors);

    public Child Expect(params string[] lines)
    {
        Assert.All(lines, line => Assert.Equal(line, ReadLine()));
        return this;
    }

    public Child ExpectError(string phrase)
    {
        Assert.Contains(phrase, ReadError());
        return this;
    }

    public Child Send(string line)
    {
        process.StandardInput.WriteLine(line);
        return this;
    }

    public void Signal(string name) => Sh("kill -s \"$1\" \"$2\"", name, $"{Pid}").Is(0);

    /// <summary>Kills this process alone. Its descendants keep their stdin.</summary>
    public void Kill()
    {
        process.Kill();
        WaitForExit();
    }

    public int WaitForExit()
    {
        Assert.True(process.WaitForExit(Deadline), "the process did not end");
        return process.ExitCode;
    }

    /// <summary>Closes stdin, and waits for the end of the process and of everything that shares its output.</summary>
    public Outcome Finish()
    {
        process.StandardInput.Close();
        return new Outcome(WaitForExit(), Rest(output), Rest(errors));
    }

    public void Dispose()
    {
        if (!process.HasExited)
        {
            process.Kill(entireProcessTree: OperatingSystem.IsLinux());
            process.WaitForExit(Deadline);
        }

        process.StandardInput.BaseStream.Dispose();
        process.Dispose();
    }

    private static void Pump(StreamReader reader, BlockingCollection<string> lines, Action heard) => new Thread(() =>
    {
        using (reader)
        {
            while (reader.ReadLine() is { } line)
            {
                heard();
                lines.Add(line);
            }
        }

        lines.CompleteAdding();
    })
    { IsBackground = true }.Start();

    private static string Rest(BlockingCollection<string> lines)
    {
        using var deadline = new CancellationTokenSource(Deadline);
        return string.Join('\n', lines.GetConsumingEnumerable(deadline.Token));
    }

    private string Take(BlockingCollection<string> lines)
    {
        if (!lines.TryTake(out string line, Deadline))
        {
            // A process that has closed one stream may still have its last words in the other.
            SpinWait.SpinUntil(() => output.IsAddingCompleted && errors.IsAddingCompleted, TimeSpan.FromSeconds(1));
            Assert.Fail($"no line came; stdout has [{string.Join("], [", output)}] and stderr [{string.Join("], [", errors)}]");
        }

        return line;
    }
}
