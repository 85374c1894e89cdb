namespace DiscLock;

/// <summary>A process that has a drive open.</summary>
/// <param name="Pid">The process.</param>
/// <param name="Command">Its name. The process chose this text: escape it before showing it.</param>
/// <param name="Node">Which of the drive's nodes it has open.</param>
/// <param name="HasFlock">Whether it also holds a <c>flock</c> on that node.</param>
public sealed record DriveOpener(int Pid, string Command, string Node, bool HasFlock = false);
