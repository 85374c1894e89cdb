namespace DiscLock;

/// <summary>Finds a drive again that was unplugged and has come back under another name. Compare the texts, and do not parse them.</summary>
/// <param name="Unit">The model, with the serial number where the system shows one. Two drives can have the same.</param>
/// <param name="Port">Where it is plugged in.</param>
public sealed record DriveIdentity(string Unit, string Port);
