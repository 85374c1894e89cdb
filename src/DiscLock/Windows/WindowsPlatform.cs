using DiscLock.Backend;
using DiscLock.ClassDriver;
using DiscLock.Text;
using DiscLock.Threading;
using DiscLock.Windows.Devices;
using DiscLock.Windows.Images;
using DiscLock.Windows.Jobs;
using DiscLock.Windows.Native;
using DiscLock.Windows.Storage;
using DiscLock.Windows.Turns;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows;

/// <summary>Turns any spelling into a <c>CdRom</c> number or a file id.</summary>
internal sealed class WindowsPlatform : Platform
{
    private static readonly string[] DevicePrefixes = [@"\\.\", @"\\?\", @"\Device\"];

    private AnnouncementRule rule = AnnouncementRule.Driver;

    public override ISupervision Supervision => new Supervision();

    /// <summary>A letter as <c>D:</c>, a name such as <c>CdRom0</c>, or null for what can only be a file.</summary>
    public static string? DeviceName(string text)
    {
        string name = text[(Array.Find(DevicePrefixes, prefix => text.StartsWith(prefix, StringComparison.OrdinalIgnoreCase))?.Length ?? 0)..];
        return name is [_] or [_, ':'] or [_, ':', '\\' or '/'] && char.IsAsciiLetter(name[0]) ? $"{char.ToUpperInvariant(name[0])}:" : CdRom.Parse(name.TrimEnd('\\'))?.Name;
    }

    public override IDriveHandle Open(string spelling)
    {
        string text = Spelling.Bare(spelling);
        string? name = DeviceName(text);
        if (name is null)
        {
            return OpenImage(text);
        }

        bool isFile = text.AsSpan().IndexOfAny(':', '\\') < 0 && File.Exists(text);
        CdRom? drive = CdRom.ParseObjectName(text.TrimEnd('\\'));
        drive ??= CdRom.Behind(name);
        if (drive is { IsPresent: true })
        {
            return isFile ? throw new DriveLockException(DriveLockReason.Absent, $"{text} is ambiguous: name one of {drive.Path}, {Path.GetFullPath(text)}") : HandleOn(drive);
        }

        if (isFile)
        {
            return OpenImage(text);
        }

        bool exists = drive is null && CdRom.TargetOf(name) is not null;
        throw exists ? NoSuchDrive($"{name} is not an optical drive", ERROR_INVALID_DRIVE) : NoSuchDrive($"there is no drive {name}", ERROR_FILE_NOT_FOUND);
    }

    public override List<IDriveHandle> List() => CdRom.All().ConvertAll<IDriveHandle>(HandleOn);

    public override IArrivals WatchArrivals() => new PolledArrivals();

    public override Wakeup CreateWakeup() => new WindowsWakeup();

    public override int Enter(string[] arguments, Func<string[], int> main, Action<string> warn)
    {
        rule = AnnouncementRule.ChangeOrDismount;
        return arguments is [Keeper.Verb, .. var rest] ? Keeper.Run(new KeeperArguments(rest)) : main(arguments);
    }

    public override IJob PrepareCommand(JobRequest request, List<IDriveHandle> drives)
    {
        foreach (DeviceHandle drive in drives.OfType<DeviceHandle>())
        {
            drive.Device.Announces = request.Ended is null ? rule : AnnouncementRule.Change;
        }

        return new CommandJob(request);
    }

    public override IJob PrepareOwner(int? pid, Action<string> warn) => OwnerJob.Prepare(pid, warn);

    private DeviceHandle HandleOn(CdRom drive) => new(new Device(drive) { Announces = rule });

    private RuledHandle OpenImage(string path)
    {
        string? problem = path switch
        {
            _ when Spelling.IsMakeMkvIndex(path) => Spelling.MakeMkvProblem,
            _ when Directory.Exists(path) => "is a directory",
            ['\\', '\\', '.', '\\', ..] => "is not an optical drive",
            _ => null,
        };
        if (problem is not null)
        {
            throw NoSuchDrive($"{path} {problem}", ERROR_INVALID_DRIVE);
        }

        if (Handles.Open(Handles.Unlimited(Path.GetFullPath(path)), FILE_READ_ATTRIBUTES, Handles.ShareAll, out int error) is not { } anchor)
        {
            Refusal refusal = Errors.ToRefusal(error, path);
            throw refusal.Reason == DriveLockReason.Absent ? NoSuchDrive(refusal.Message, error) : refusal.ToException();
        }

        if (GetFileType(anchor) == FILE_TYPE_DISK && Handles.FileId(anchor) is { } id)
        {
            return new RuledHandle(new ImageHandle(Path.GetFullPath(path), anchor, id));
        }

        anchor.Dispose();
        throw NoSuchDrive($"{path} is not a drive or an image file", ERROR_INVALID_DRIVE);
    }

    /// <summary>Listing the drives opens none of them, so it is simply done at each look.</summary>
    private sealed class PolledArrivals : IArrivals
    {
        public bool Happened() => true;

        public void WakeOnArrival(Wakeup wakeup) => wakeup.Within(PolledEvents.Interval);

        public void Dispose()
        {
        }
    }
}
