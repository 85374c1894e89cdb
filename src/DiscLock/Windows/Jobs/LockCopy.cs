using System.Globalization;
using DiscLock.Protocol;
using DiscLock.Windows.Native;
using DiscLock.Windows.Turns;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Jobs;

/// <summary>Duplicates of one lock's handles, made for one job. They have the same numbers in every process that inherits them.</summary>
/// <param name="InnerTurn">The turn of those who join the lock.</param>
/// <param name="Unlock">Set when the lock is to be given up.</param>
/// <param name="Names">The turn and its records.</param>
/// <param name="Device">The handle that has the driver's lock.</param>
/// <param name="OwnsDriverLock">False where that lock belongs to an enclosing job.</param>
/// <param name="MediaChange">The handle that keeps AutoPlay off.</param>
internal sealed record LockCopy(string InnerTurn, SafeFileHandle Unlock, List<SafeFileHandle> Names, SafeFileHandle? Device, bool OwnsDriverLock, SafeFileHandle? MediaChange) : IDisposable
{
    /// <summary>What keeps the lock alive.</summary>
    public List<SafeFileHandle> Holding => [.. new[] { Device, MediaChange }.OfType<SafeFileHandle>(), .. Names];

    /// <summary>Reads what <see cref="ToString"/> wrote in the process that we inherited the handles from.</summary>
    public static LockCopy Parse(string text)
    {
        string[] parts = text.Split(',');
        return new(parts[0], Inherited(parts[1])!, [.. parts[5..].Select(number => Inherited(number)!)], Inherited(parts[2]), bool.Parse(parts[3]), Inherited(parts[4]));
    }

    /// <summary>Null for the empty text.</summary>
    public static SafeFileHandle? Inherited(string number) => number.Length == 0 ? null : new(nint.Parse(number, CultureInfo.InvariantCulture), ownsHandle: true);

    public static string Number(SafeFileHandle? handle) => $"{handle?.DangerousGetHandle()}";

    /// <summary>Ends the lock for everyone who has inherited it.</summary>
    /// <param name="starter">The process that made these duplicates.</param>
    public void Revoke(int starter)
    {
        // All duplicates are one file object to the driver, so one request ends what they hold.
        if (OwnsDriverLock)
        {
            Handles.Control(Device!, ExclusiveAccess.ControlCode, ExclusiveAccess.Request(ExclusiveAccess.UnlockDevice), []);
        }

        if (MediaChange is not null)
        {
            Handles.Control(MediaChange, IOCTL_STORAGE_MCN_CONTROL, [0], []);
        }

        Names.ForEach(name => InheritedCopies.Close(name, starter));
    }

    /// <summary>Keeps anyone from joining the lock until the result is disposed. Null while someone has joined it.</summary>
    public SafeFileHandle? TryTakeInnerTurn() => NamedObjects.Create(InnerTurn);

    public override string ToString() => string.Join(',', [InnerTurn, Number(Unlock), Number(Device), $"{OwnsDriverLock}", Number(MediaChange), .. Names.Select(Number)]);

    public void Dispose()
    {
        Holding.ForEach(handle => handle.Dispose());
        Unlock.Dispose();
    }
}
