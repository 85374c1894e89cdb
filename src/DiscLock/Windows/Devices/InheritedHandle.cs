using System.Globalization;
using DiscLock.Windows.Holding;
using DiscLock.Windows.Native;
using DiscLock.Windows.Storage;

namespace DiscLock.Windows.Devices;

/// <summary>The handle with the driver's lock that an enclosing job has passed on to us.</summary>
internal static class InheritedHandle
{
    /// <summary>A duplicate of the one for this drive, or null.</summary>
    public static SafeFileHandle? Find(DeviceInterface drive)
    {
        // The innermost job's handle comes last.
        foreach (string number in Enumerable.Reverse((Environment.GetEnvironmentVariable(WindowsLock.HandleVariable) ?? "").Split(',')))
        {
            if (!nint.TryParse(number, NumberStyles.None, CultureInfo.InvariantCulture, out nint inherited))
            {
                continue;
            }

            // Where the handle was not inherited, its number means something else, or nothing.
            SafeFileHandle? copy = Handles.Copy(Win32.CurrentProcess, inherited);
            if (copy is not null && drive.IsBehind(copy))
            {
                return copy;
            }

            copy?.Dispose();
        }

        return null;
    }
}
