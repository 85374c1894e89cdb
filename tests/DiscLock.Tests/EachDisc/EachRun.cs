namespace DiscLock.Tests.EachDisc;

/// <summary>A running <c>disclock each</c>, and the lines that it must write, in their order.</summary>
public sealed class EachRun(Child process) : IDisposable
{
    public Child Process => process;

    public static EachRun Start(params string[] arguments) => new(new Child("disclock", ["each", .. arguments]));

    /// <summary>Makes a FIFO, at which a job without stdin can wait: <c>read code &lt;FIFO</c>.</summary>
    public static string Gate(Scratch scratch, string name = "gate")
    {
        Child.Run("mkfifo", "-m", "666", scratch[name]).Is(0);
        return scratch[name];
    }

    /// <summary>Returns once a job has come to the gate, and has been given the word.</summary>
    public static void Open(string gate, string word = "0") => Child.Sh("echo \"$2\" >\"$1\"", gate, word).Is(0);

    public EachRun Says(params string[] phrases)
    {
        Array.ForEach(phrases, phrase => process.ExpectError(phrase));
        return this;
    }

    public EachRun Prints(params string[] lines)
    {
        process.Expect(lines);
        return this;
    }

    public EachRun Serves(string disc, int code = 0) => Says($"job started for {disc}", $"job ended with exit code {code} after ");

    /// <summary>Ends it, and asserts that it had nothing more to say or to run.</summary>
    public void Stop()
    {
        process.Signal("TERM");
        Assert.Equal(new Outcome(143, "", ""), process.Finish());
    }

    /// <summary>Returns once no <c>run</c> of its own is left.</summary>
    public EachRun Rest()
    {
        Eventually.True(() => Child.Sh("cat /proc/$1/task/*/children", $"{process.Pid}") is { Code: 0, Out: "" });
        return this;
    }

    public void Dispose() => process.Dispose();
}
