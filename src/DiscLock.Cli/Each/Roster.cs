using DiscLock.Internal;

namespace DiscLock.Cli.Each;

/// <summary>The drives that are served. A drive that was unplugged gets its seat back under any name, and with it the memory of its disc. It is thread-safe.</summary>
/// <param name="serve">Called for each new seat.</param>
internal sealed class Roster(Action<Seat> serve)
{
    private readonly List<Seat> seats = [];

    /// <summary>The drives that were there at the start and were not named. Null where every drive is served.</summary>
    private List<DriveIdentity?>? bystanders;

    public bool IsEmpty
    {
        get
        {
            lock (seats)
            {
                return seats.Count == 0;
            }
        }
    }

    /// <summary>Serves these drives and no others.</summary>
    public void Limit(List<(OpticalDrive Drive, string Spelling)> named)
    {
        lock (seats)
        {
            bystanders = [];
            seats.AddRange(named.Select(entry => new Seat(entry.Drive, entry.Spelling)));
            foreach (OpticalDrive drive in OpticalDrives.OpenAll())
            {
                using (drive)
                {
                    bystanders.AddRange(seats.Exists(seat => Locks.IsSame(seat.Drive, drive)) ? [] : [drive.Identify()]);
                }
            }

            seats.ForEach(serve);
        }
    }

    /// <summary>The seat's drive, or null while it is away.</summary>
    public OpticalDrive? DriveOf(Seat seat)
    {
        lock (seats)
        {
            return seat.IsVacant ? null : seat.Drive;
        }
    }

    public void Vacate(Seat seat, OpticalDrive unplugged)
    {
        lock (seats)
        {
            // It may be back already.
            seat.IsVacant |= seat.Drive == unplugged;
        }
    }

    /// <summary>Seats each drive that has come since the last call.</summary>
    public void Scan()
    {
        lock (seats)
        {
            foreach (OpticalDrive drive in OpticalDrives.OpenAll())
            {
                if (!TrySeat(drive))
                {
                    drive.Dispose();
                }
            }

            // A plain block device is not listed, so it must come back under its name.
            foreach (Seat seat in seats.FindAll(seat => seat.IsVacant))
            {
                if (seat.OpenSpelling() is { } drive && drive.Identify() == seat.Identity && !seats.Exists(other => !other.IsVacant && Locks.IsSame(other.Drive, drive)))
                {
                    seat.Fill(drive, seat.Identity);
                }
            }
        }
    }

    /// <summary>The one of these that a drive which has come is. The port decides between drives that look alike.</summary>
    public static int IndexOf(List<DriveIdentity?> missing, DriveIdentity? come, List<DriveIdentity?> bystanders)
    {
        int exact = come is null ? -1 : missing.IndexOf(come);
        return exact >= 0 || come is null || bystanders.Contains(come) ? exact : missing.FindIndex(identity => identity?.Unit == come.Unit);
    }

    private bool TrySeat(OpticalDrive drive)
    {
        DriveIdentity? identity = drive.Identify();
        if (seats.Exists(seat => !seat.IsVacant && Locks.IsSame(seat.Drive, drive) && (identity is null || seat.Identity is null || identity == seat.Identity)))
        {
            return false;
        }

        // A seat's own thread may not have noticed yet that its drive has gone.
        List<Seat> missing = seats.FindAll(seat => seat.IsVacant || seat.Drive.Identify() != seat.Identity);
        int index = IndexOf(missing.ConvertAll(seat => seat.Identity), identity, bystanders ?? []);
        index = index >= 0 || bystanders is not null ? index : missing.FindIndex(seat => seat.Identity is null && Locks.IsSame(seat.Drive, drive));
        if (index >= 0)
        {
            missing[index].Fill(drive, identity);
            return true;
        }

        if (bystanders is not null)
        {
            return false;
        }

        seats.Add(new Seat(drive, spelling: null));
        serve(seats[^1]);
        return true;
    }
}
