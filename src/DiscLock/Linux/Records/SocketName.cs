namespace DiscLock.Linux.Records;

/// <summary>A listening abstract socket named <c>disclock/KEY/LEAF</c>. <paramref name="Uid"/> is null where the kernel's list does not give it.</summary>
internal sealed record SocketName(string Name, ulong Inode, uint? Uid)
{
    /// <summary>What follows the key. Its first character is a mark that says what the socket is for.</summary>
    public ReadOnlySpan<char> Leaf => Name.AsSpan(LeafAt(Name));

    /// <summary>The length of the name, if it has no leaf.</summary>
    public static int LeafAt(ReadOnlySpan<char> name)
    {
        int keyAt = name.IndexOf('/') + 1;
        int keyLength = name[keyAt..].IndexOf('/');
        return keyLength < 0 ? name.Length : keyAt + keyLength + 1;
    }
}
