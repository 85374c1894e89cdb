using System.Diagnostics;

namespace DiscLock.Backend;

/// <summary>Adds variables to a caller's <see cref="ProcessStartInfo"/> until it is disposed, so that the caller can use that again.</summary>
internal sealed class AddedVariables : IDisposable
{
    private readonly IDictionary<string, string?> environment;
    private readonly List<(string Name, string? Value)> before = [];

    public AddedVariables(ProcessStartInfo start, params (string Name, string Value)[] variables)
    {
        environment = start.Environment;
        foreach ((string name, string value) in variables)
        {
            environment.TryGetValue(name, out string? earlier);
            before.Add((name, earlier));
            environment[name] = value;
        }
    }

    public void Dispose()
    {
        foreach ((string name, string? value) in before)
        {
            if (value is null)
            {
                environment.Remove(name);
            }
            else
            {
                environment[name] = value;
            }
        }
    }
}
