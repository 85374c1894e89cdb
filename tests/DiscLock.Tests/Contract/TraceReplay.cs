using System.Text.Json.Nodes;
using DiscLock.Cli.Output;

namespace DiscLock.Tests.Contract;

/// <summary>Plays recorded answers of Microsoft's class driver against a back end.</summary>
public sealed class TraceReplay
{
    private readonly Rig rig;
    private readonly bool seesEvents;
    private readonly Dictionary<int, OpticalDrive> handles = [];
    private readonly List<string> events = [];
    private bool mountWanted, mounted;
    private int checkedSteps, passedOver;

    private TraceReplay(Rig rig, bool seesEvents)
    {
        this.rig = rig;
        this.seesEvents = seesEvents;
        (rig as VirtualRig)?.Device.Changed += (_, e) => events.Add(Json.Word(e.Kind));
    }

    /// <summary>Returns how many steps the back end could not express.</summary>
    public static int All(Rig rig, bool seesEvents = true)
    {
        var replay = new TraceReplay(rig, seesEvents);
        Traces().ForEach(replay.Play);
        TestContext.Current.SendDiagnosticMessage($"{rig.GetType().Name}: {replay.checkedSteps} steps agreed, {replay.passedOver} passed over");
        Assert.True(replay.checkedSteps > 4 * replay.passedOver, $"only {replay.checkedSteps} steps were checked, and {replay.passedOver} were not");
        return replay.passedOver;
    }

    public static List<JsonNode> Traces() => [.. Directory.GetFiles(Need.Traces(), "*.jsonl").Order().SelectMany(File.ReadLines).Select(line => JsonNode.Parse(line))];

    /// <summary>Compares each field that both the step and the answer have.</summary>
    public static void Compare(JsonNode trace, JsonNode step, JsonObject answer)
    {
        foreach ((string field, JsonNode actual) in answer)
        {
            Assert.True(step[field] is null || JsonNode.DeepEquals(step[field], actual), $"{trace["name"]}: {field} was {actual?.ToJsonString()} at {step.ToJsonString()}");
        }
    }

    private void Play(JsonNode trace)
    {
        foreach (JsonNode step in trace["steps"].AsArray())
        {
            events.Clear();
            if (Answer(step) is not { } answer)
            {
                passedOver++;
                continue;
            }

            checkedSteps++;
            if (seesEvents)
            {
                answer["events"] = new JsonArray([.. events.Select(name => JsonValue.Create(name))]);
            }

            Compare(trace, step, answer);

            // A mount that a lock has kept out happens as soon as it can.
            if (mountWanted && !mounted && rig.CanMount && step["events"]?.AsArray().Count > 0)
            {
                mounted = rig.TryMount();
            }
        }

        handles.Values.ToList().ForEach(handle => handle.Dispose());
        handles.Clear();
        Dismount();
    }

    private JsonObject Answer(JsonNode step)
    {
        OpticalDrive handle = step["handle"] is { } number ? handles.GetValueOrDefault((int)number) : null;
        byte[] input = Convert.FromHexString((string)step["input"] ?? "");
        switch ((string)step["op"])
        {
            case "open":
                handles[(int)step["handle"]] = handle = rig.Open();
                if (rig is not VirtualRig)
                {
                    handle.Handle.Requests.Announced += e => events.Add(Json.Word(e.Kind));
                }

                return [];
            case "close":
                handle.Dispose();
                return [];
            case "mount":
                mountWanted = true;
                return (mounted = mounted || rig.TryMount()) ? [] : null;
            case "dismount":
                Dismount();
                return [];
            case "read":
                return new() { ["denied"] = handle.Read(0, new byte[2048]).Status == NtStatus.AccessDenied };
            case "other":
                return new() { ["denied"] = handle.DeviceIoControl(Convert.ToUInt32((string)step["code"], 16), input, new byte[256]).Status == NtStatus.AccessDenied };
            default:
                return Exclusive(step, handle, input);
        }
    }

    private JsonObject Exclusive(JsonNode step, OpticalDrive handle, byte[] input)
    {
        byte irql = (byte)step["irql"];
        byte[] output = new byte[(int)step["outputLength"]];
        Array.Fill(output, (byte)0xEE);
        if ((rig is not VirtualRig && (handle is null || irql > 0)) || ((string)step["status"] == "C0000184" && !mounted))
        {
            return null;
        }

        IoResult result = rig is VirtualRig { Device: var device } ? device.Dispatch(handle, Request.Code, input, output, irql) : handle.DeviceIoControl(Request.Code, input, output);
        var answer = new JsonObject
        {
            ["status"] = $"{(uint)result.Status:X8}",
            ["output"] = Convert.ToHexStringLower(output, 0, result.IsSuccess ? result.Information : 0),
        };

        // Windows does not pass a failed request's Information to user mode.
        if (result.IsSuccess || seesEvents)
        {
            answer["information"] = result.Information;
        }

        return answer;
    }

    private void Dismount()
    {
        if (mounted)
        {
            rig.Dismount();
        }

        mountWanted = mounted = false;
    }
}

public sealed class Conformance
{
    [Fact]
    public void Virtual_drive_agrees_with_every_step()
    {
        using var rig = new VirtualRig();
        Assert.Equal(0, TraceReplay.All(rig));
    }

    [Fact]
    public void Image_agrees_with_every_step_that_it_can_express()
    {
        using var rig = new ImageRig();
        TraceReplay.All(rig);
    }
}
