using System.Collections.Concurrent;
using System.Text;

namespace DiscLock.Tests.Lab;

/// <summary>Asks tests/lab/usb_drive for an action, as tests/lab/drive does. Under emulation, starting that script costs far more.</summary>
public static class DrivePort
{
    // A port takes one opener at a time. These stay open, because a child that is being started has a copy for a moment.
    private static readonly BlockingCollection<StreamReader> Free =
    [
        .. Directory.GetFiles("/dev/virtio-ports", "drives*").Order().TakeLast(4)
            .Select(port => new StreamReader(new FileStream(port, FileMode.Open, FileAccess.ReadWrite, FileShare.ReadWrite, bufferSize: 0))),
    ];

    public static string Ask(int drive, string[] action)
    {
        StreamReader port = Free.Take();
        try
        {
            port.BaseStream.Write(Encoding.UTF8.GetBytes($"0\t{drive}\t{string.Join('\t', action)}\n"));
            string[] answer = port.ReadLine().Split('\t');
            Assert.True(answer[1] == "ok", $"drive {drive}: {answer[2]}");
            return answer[2];
        }
        finally
        {
            Free.Add(port);
        }
    }
}
