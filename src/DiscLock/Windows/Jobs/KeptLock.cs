using System.Globalization;
using DiscLock.Windows.Holding;
using DiscLock.Windows.Native;
using DiscLock.Windows.Storage;
using DiscLock.Windows.Turns;

namespace DiscLock.Windows.Jobs;

/// <summary>One of a job's locks, as its keeper has it.</summary>
/// <param name="InnerTurn">The turn of those who join the lock.</param>
/// <param name="Parts">Its handles.</param>
internal sealed record KeptLock(string InnerTurn, LockHandles Parts)
{
    public static KeptLock Of(WindowsLock held) => new(held.Record.InnerTurnName, held.Parts);

    /// <summary>Reads what <see cref="Write"/> wrote.</summary>
    public static KeptLock Read(KeeperArguments arguments)
    {
        string innerTurn = arguments.ReadText();
        return new(innerTurn, new(arguments.ReadHandles())
        {
            File = arguments.ReadHandle(),
            OwnsDriverLock = bool.Parse(arguments.ReadText()),
            MediaChange = arguments.ReadHandle(),
            Unlock = arguments.ReadHandle(),
            Store = arguments.ReadHandles() is [var process, var lifeline] ? new(process, lifeline) : null,
            Announcement = arguments.ReadHandle() is { } owed ? new(new CdRom(int.Parse(arguments.ReadText(), CultureInfo.InvariantCulture)), arguments.ReadText(), owed) : null,
        });
    }

    public void Write(KeeperArguments arguments)
    {
        arguments.Write(InnerTurn);
        arguments.Write([.. Parts.Names]);
        arguments.Write(Parts.File);
        arguments.Write($"{Parts.OwnsDriverLock}");
        arguments.Write(Parts.MediaChange);
        arguments.Write(Parts.Unlock);
        arguments.Write(Parts.Store?.Process, Parts.Store?.Lifeline);
        arguments.Write(Parts.Announcement?.Owed);
        if (Parts.Announcement is { } announcement)
        {
            arguments.Write($"{announcement.Drive.Number}");
            arguments.Write(announcement.Before);
        }
    }

    /// <summary>Ends the lock if its job is over or has given it up. True if it did.</summary>
    /// <param name="isOver">Whether the job is over.</param>
    /// <param name="closes">Whether the end of the job does not wait for those who have joined the lock.</param>
    public bool TryEnd(bool isOver, bool closes)
    {
        if (!isOver && !Handles.IsSignalled(Parts.Unlock!))
        {
            return false;
        }

        // Someone who has joined the lock is using the drive, and must not get a rival.
        using SafeFileHandle? innerTurn = NamedObjects.Create(InnerTurn);
        if (innerTurn is null && !(isOver && closes))
        {
            return false;
        }

        Parts.End();
        return true;
    }
}
