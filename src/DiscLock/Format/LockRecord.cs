namespace DiscLock.Format;

/// <summary>What a holder says of itself, in format 1 of docs/lock-format.md.</summary>
/// <param name="Name">The caller name.</param>
/// <param name="Pid">The holder's process, as it sees itself.</param>
/// <param name="StartTag">The low bits of that process's start time, which tell it from a later one with its pid.</param>
/// <param name="Since">Milliseconds since 1970.</param>
/// <param name="Protection">What the lock keeps out.</param>
/// <param name="Joinable">Whether that process's descendants may share the lock, as those of a <c>disclock run</c> may.</param>
internal sealed record LockRecord(string Name, int Pid, ushort StartTag, long Since, Protection Protection, bool Joinable)
{
    private const char Version = '1';
    private const byte JoinableBit = 0x80;

    public DateTimeOffset Time => DateTimeOffset.FromUnixTimeMilliseconds(Since);

    /// <summary>Null for anything but a well-formed record of this version.</summary>
    public static LockRecord? Parse(ReadOnlySpan<char> text) => Stamp.Parse(Version, text) is (var stamp, var name)
        ? new(name, stamp.Pid, stamp.StartTag, stamp.Since, (Protection)(stamp.Flags & ~JoinableBit), Joinable: (stamp.Flags & JoinableBit) != 0)
        : null;

    public override string ToString() => new Stamp(Since, StartTag, (byte)((byte)Protection | (Joinable ? JoinableBit : 0)), Pid).Format(Version, Name);
}
