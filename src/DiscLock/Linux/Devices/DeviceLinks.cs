using DiscLock.Linux.Native;

namespace DiscLock.Linux.Devices;

/// <summary>The symbolic links in <c>/dev</c> that lead to devices.</summary>
internal sealed class DeviceLinks
{
    private const string ById = "/dev/disk/by-id/", ByLabel = "/dev/disk/by-label/";

    private readonly List<(string Path, NodeId Target)> links = [];

    public DeviceLinks()
    {
        foreach (string directory in (string[])["/dev", .. Files.List("/dev/disk").ConvertAll(kind => $"/dev/disk/{kind}")])
        {
            foreach (string path in Files.List(directory).ConvertAll(name => $"{directory}/{name}"))
            {
                // /dev/stdin and its like lead through /proc to whatever we were given.
                if (Files.ReadLink(path)?.Contains("fd/", StringComparison.Ordinal) == false && Files.Stat(path) is { Type: Statx.Block or Statx.Character } target)
                {
                    links.Add((path, target.Id));
                }
            }
        }

        links.Sort(static (a, b) => string.CompareOrdinal(a.Path, b.Path));
    }

    public static string? IdIn(List<string> links) => NameIn(links, ById);

    public static string? LabelIn(List<string> links) => NameIn(links, ByLabel) is { } label ? UdevDatabase.Decode(label) : null;

    public List<string> To(IReadOnlyList<(NodeId Id, string Path)> nodes) => links.FindAll(link => nodes.Any(node => node.Id == link.Target)).ConvertAll(link => link.Path);

    private static string? NameIn(List<string> links, string directory) => links.Find(link => link.StartsWith(directory, StringComparison.Ordinal))?[directory.Length..];
}
