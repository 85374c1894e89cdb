namespace DiscLock.Cli.Commands.Syntax;

/// <summary>How one verb is written, and what carries it out.</summary>
internal sealed class Verb(string name, Func<Arguments, int> execute)
{
    public string Name => name;

    public Func<Arguments, int> Execute => execute;

    public required string Description { get; init; }

    public OptionSyntax[] Options { get; init; } = [];

    /// <summary>Whether it stands for every optical drive when none is named.</summary>
    public bool DriveIsOptional { get; init; }

    public bool TakesCommand { get; init; }

    public required string[] Examples { get; init; }

    public OptionSyntax? Find(string spelling)
    {
        foreach (OptionSyntax option in Options)
        {
            foreach (string known in option.Spellings)
            {
                if (known == spelling)
                {
                    return option;
                }
            }
        }

        return null;
    }

    public ExitException Usage(string problem) => new(ExitCode.Usage, $"{problem.TrimEnd('.')}; see disclock {name} --help");
}
