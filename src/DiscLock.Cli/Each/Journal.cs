using DiscLock.Cli.Output;
using DiscLock.Text;

namespace DiscLock.Cli.Each;

/// <summary>The lines that <c>each</c> writes about discs.</summary>
internal static class Journal
{
    public static void Started(string drive, DiscMemory memory) =>
        Terminal.Say($"{drive}: job started for {Describe(memory.Disc)}{(memory.Tries > 1 ? $", try {memory.Tries} of {Policy.MostTries}" : "")}");

    public static void Ended(string drive, int code, TimeSpan time) => Terminal.Say($"{drive}: job ended with exit code {code} after {Wording.Duration(time)}");

    public static void PassedOver(string drive, DiscMemory memory)
    {
        string reason = memory switch
        {
            { IsBurned: true } => "the last job burned it",
            { Progress: Progress.Running } => "its job is still running",
            { Progress: Progress.Succeeded } => "its job has already succeeded",
            { Progress: Progress.Failed, Tries: Policy.MostTries } => $"its job has failed {Policy.MostTries} times",
            _ => "its kind is not in --disc",
        };
        Terminal.Say($"{drive}: passed over {Describe(memory.Disc)}: {reason}");
    }

    /// <summary>Such as <c>data DVD "PHOTOS"</c>.</summary>
    private static string Describe(Disc disc) =>
        $"{Json.Word(disc.Kind)} {Json.Medium(disc)?.ToUpperInvariant() ?? "disc"}{(disc.Label is null ? "" : $" \"{disc.Label}\"")}";
}
