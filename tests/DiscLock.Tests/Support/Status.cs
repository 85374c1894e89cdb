using System.Text.Json.Nodes;

namespace DiscLock.Tests.Support;

/// <summary>What <c>disclock status --json</c> says.</summary>
public static class Status
{
    public static JsonNode Of(string drive) => In(Child.Disclock("status", "--json", drive));

    public static JsonNode In(Outcome outcome) => Assert.Single(JsonNode.Parse(outcome.Is(0).Out)["drives"].AsArray());

    public static string StateOf(string drive) => (string)Of(drive)["state"];

    public static string HolderOf(string drive) => (string)Of(drive)["owner"]?["name"];

    public static string[] Strings(this JsonNode array, string field = null) => [.. array.AsArray().Select(item => (field is null ? item : item[field]).ToString())];
}
