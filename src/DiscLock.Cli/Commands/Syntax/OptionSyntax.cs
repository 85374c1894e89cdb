namespace DiscLock.Cli.Commands.Syntax;

/// <summary>How one option is written.</summary>
/// <param name="spellings">Its name, and then its aliases.</param>
/// <param name="valueName">What the help calls its value, or null if it takes none.</param>
/// <param name="description">Its line of the help, or null for one that only disclock itself passes.</param>
internal sealed class OptionSyntax(string[] spellings, string? valueName, string? description)
{
    public string Name => spellings[0];

    public string[] Spellings => spellings;

    public string? ValueName => valueName;

    public string? Description => description;
}
