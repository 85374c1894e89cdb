using System.Globalization;
using System.Text.Json;
using System.Text.Json.Serialization;

namespace DiscLock.Cli.Output;

/// <summary>The JSON of <c>status</c> and <c>watch</c>. Its field names and words are a public contract.</summary>
internal static partial class Json
{
    public static string Status(IReadOnlyList<DriveStatus> drives) => JsonSerializer.Serialize(
        new Report([.. drives.Select(drive => new Drive(
            drive.Path,
            Word(drive.State),
            drive.Owner is null ? null : ToOwner(drive.Owner),
            drive.HasDisc,
            drive.Disc is { } disc ? new Contents(Word(disc.Kind), Medium(disc), disc.Label) : null,
            [.. drive.Waiters.Select(ToOwner)],
            [.. drive.Mounts.Select(mount => mount.Path)],
            [.. drive.Openers.Select(opener => new Opener(opener.Pid, opener.Command, opener.Node, opener.HasFlock))],
            [.. drive.Mounts.Where(mount => mount.SeenByPid is not null).Select(mount => new ForeignMount(mount.Path, mount.SeenByPid))],
            drive.Model,
            drive.Id,
            drive.Label,
            [.. drive.Nodes],
            [.. drive.Links],
            [.. drive.Unseen]))]),
        Context.Default.Report);

    public static string Event(DriveEvent happened) =>
        JsonSerializer.Serialize(
            new Happening(Time(happened.Time), happened.Path, Word(happened.Kind), happened.Owner is null ? null : ToOwner(happened.Owner)),
            Context.Default.Happening);

    public static string Time(DateTimeOffset time) => time.UtcDateTime.ToString("s", CultureInfo.InvariantCulture) + "Z";

    public static string Word<T>(T value)
        where T : struct, Enum => JsonNamingPolicy.KebabCaseLower.ConvertName(Enum.GetName(value)!);

    public static string? Medium(Disc disc) => disc.Medium == DiscMedium.Unknown ? null : Word(disc.Medium);

    private static Owner ToOwner(LockOwner owner) => new(owner.Name, owner.Pid, owner.User, owner.Since is { } since ? Time(since) : null, owner.IsStopped);

    private sealed record Report(Drive[] Drives);

    private sealed record Drive(
        string Path,
        string State,
        Owner? Owner,
        bool? HasDisc,
        Contents? Disc,
        Owner[] Waiters,
        string[] Mounts,
        Opener[] Openers,
        ForeignMount[] ForeignMounts,
        string? Model,
        string? Id,
        string? Label,
        string[] Nodes,
        string[] Links,
        string[] Unseen);

    private sealed record Contents(string Kind, string? Medium, string? Label);

    private sealed record Owner(string Name, int? Pid, string? User, string? Since, bool Stopped);

    private sealed record Opener(int Pid, string Command, string Node, bool Flock);

    private sealed record ForeignMount(string Path, int? Pid);

    private sealed record Happening(string Time, string Path, string Event, [property: JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)] Owner? Owner);

    [JsonSourceGenerationOptions(PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase)]
    [JsonSerializable(typeof(Report))]
    [JsonSerializable(typeof(Happening))]
    private sealed partial class Context : JsonSerializerContext;
}
