namespace DiscLock.Backend;

/// <summary>One end of a private line between <c>each</c> and a <c>run</c> that it started. One thread may send while another receives.</summary>
internal interface IChannel : IDisposable
{
    /// <summary>Sends one message. It is dropped if the other end has gone.</summary>
    void Send(byte[] message);

    /// <summary>Blocks for the next message. Null once the other end has gone.</summary>
    byte[]? Receive();
}
