namespace DiscLock.Cli.Commands.Syntax;

/// <summary>A command line, taken apart. The options' values are still as they were typed.</summary>
internal sealed class Arguments(Verb verb, string[] command)
{
    private readonly string?[] values = new string?[verb.Options.Length];

    public Verb Verb => verb;

    public List<string> Drives { get; } = [];

    /// <summary>What followed <c>--</c>, for a verb that takes a command.</summary>
    public string[] Command => command;

    /// <summary>Null for an option that was not given, and empty for one that takes no value.</summary>
    public string? this[OptionSyntax option]
    {
        get => IndexOf(option) is >= 0 and var index ? values[index] : null;
        set => values[IndexOf(option)] = value;
    }

    public bool Has(OptionSyntax option) => this[option] is not null;

    private int IndexOf(OptionSyntax option)
    {
        int index = verb.Options.Length - 1;
        while (index >= 0 && verb.Options[index] != option)
        {
            index--;
        }

        return index;
    }
}
