namespace DiscLock.Format;

/// <summary>What a waiter says of itself. It has the same ticket in the queue of each drive, so all queues agree on the order.</summary>
/// <param name="Name">The caller name.</param>
/// <param name="Pid">The waiting process, as it sees itself.</param>
/// <param name="StartTag">The low bits of that process's start time.</param>
/// <param name="Since">When it came, in milliseconds since 1970, but later than everyone who was there.</param>
/// <param name="Needs">What it needs beyond a free drive.</param>
/// <param name="Unmet">What it lacked when it last had its turn. Those who can do without that pass it.</param>
internal sealed record Ticket(string Name, int Pid, ushort StartTag, long Since, Needs Needs, Needs Unmet = Needs.None) : IComparable<Ticket>
{
    public const char Mark = 'q';

    private const int NeedsMask = 7, UnmetShift = 3;

    public DateTimeOffset Time => DateTimeOffset.FromUnixTimeMilliseconds(Since);

    /// <summary>Null for anything but a well-formed ticket.</summary>
    public static Ticket? Parse(ReadOnlySpan<char> text) => Stamp.Parse(Mark, text) is (var stamp, var name)
        ? new(name, stamp.Pid, stamp.StartTag, stamp.Since, (Needs)(stamp.Flags & NeedsMask), (Needs)((stamp.Flags >> UnmetShift) & NeedsMask))
        : null;

    /// <summary>Negative if this one came first.</summary>
    public int CompareTo(Ticket? other)
    {
        if (Since != other!.Since)
        {
            return Since.CompareTo(other.Since);
        }

        return Pid != other.Pid ? Pid.CompareTo(other.Pid) : StartTag.CompareTo(other.StartTag);
    }

    public override string ToString() => new Stamp(Since, StartTag, (byte)((int)Needs | ((int)Unmet << UnmetShift)), Pid).Format(Mark, Name);
}
