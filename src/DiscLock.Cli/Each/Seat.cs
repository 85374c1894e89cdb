using DiscLock.Internal;

namespace DiscLock.Cli.Each;

/// <summary>One drive that is served, under whichever name it has now. Its <see cref="Roster"/> changes it, under a lock.</summary>
/// <param name="drive">The drive as it was first found.</param>
/// <param name="spelling">What the user called it, if anything.</param>
internal sealed class Seat(OpticalDrive drive, string? spelling)
{
    public OpticalDrive Drive { get; private set; } = drive;

    public DriveIdentity? Identity { get; private set; } = drive.Identify();

    /// <summary>Whether <see cref="Drive"/> has been unplugged.</summary>
    public bool IsVacant { get; set; }

    /// <summary>Null where it does not lead to a drive just now.</summary>
    public OpticalDrive? OpenSpelling()
    {
        try
        {
            return spelling is null ? null : OpticalDrive.Open(spelling);
        }
        catch (DriveLockException)
        {
            return null;
        }
    }

    /// <summary>The user's own name for it, while that is true. A lock that was taken by a link follows the link when the drive is replugged.</summary>
    public string NameFor(OpticalDrive current)
    {
        using OpticalDrive? named = OpenSpelling();
        return named is not null && Locks.IsSame(named, current) ? spelling! : current.Path;
    }

    public void Fill(OpticalDrive returned, DriveIdentity? identity) => (Drive, Identity, IsVacant) = (returned, identity, false);
}
