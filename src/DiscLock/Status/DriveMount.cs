namespace DiscLock;

/// <summary>A place where a disc is mounted.</summary>
/// <param name="Path">The mount point.</param>
/// <param name="SeenByPid">For a mount in another mount namespace, a process that sees it there.</param>
public sealed record DriveMount(string Path, int? SeenByPid = null);
