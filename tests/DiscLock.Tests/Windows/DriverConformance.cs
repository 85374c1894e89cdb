using System.Text.Json.Nodes;
using DiscLock.Tests.Contract;

namespace DiscLock.Tests.Windows;

public sealed class DriverConformance : IDisposable
{
    private readonly TestDriver driver = new();

    public void Dispose() => driver.Dispose();

    [Fact]
    public void Stand_in_driver_agrees_with_every_step()
    {
        int steps = 0;
        foreach (JsonNode trace in TraceReplay.Traces())
        {
            foreach (JsonNode step in trace["steps"].AsArray())
            {
                TraceReplay.Compare(trace, step, Answer(step));
                steps++;
            }

            driver.Dismount();
            trace["steps"].AsArray().Select(step => (int?)step["handle"]).OfType<int>().Distinct().ToList().ForEach(file => driver.Simulate(file, 0, 0, [], 0));
        }

        Assert.NotEqual(0, steps);
    }

    [Fact]
    public void Library_on_that_driver_agrees_with_every_step_that_a_program_can_express() => TraceReplay.All(driver, seesEvents: false);

    private JsonObject Answer(JsonNode step)
    {
        string op = (string)step["op"];
        if (op is "open" or "mount" or "dismount")
        {
            driver[Knob.Mounted] = op == "open" ? driver[Knob.Mounted] : op == "mount" ? 1 : 0;
            return [];
        }

        uint code = op switch { "close" => 0, "read" => 1, "other" => Convert.ToUInt32((string)step["code"], 16), _ => Request.Code };
        (NtStatus status, int information, byte[] output, string events) = driver.Simulate(
            (int?)step["handle"] ?? 0, (int?)step["irql"] ?? 0, code, Convert.FromHexString((string)step["input"] ?? ""), (int?)step["outputLength"] ?? 256);
        return new()
        {
            ["status"] = $"{(uint)status:X8}",
            ["denied"] = status == NtStatus.AccessDenied,
            ["information"] = information,
            ["output"] = Convert.ToHexStringLower(output, 0, status == NtStatus.Success ? information : 0),
            ["events"] = new JsonArray([.. events.Select(letter => JsonValue.Create(letter switch { 'L' => "locked", 'U' => "unlocked", 'R' => "media-removed", _ => "media-arrived" }))]),
        };
    }
}
