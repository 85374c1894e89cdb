namespace DiscLock.Tests.Support;

/// <summary>One drive of some back end, with a disc in it and nothing mounted.</summary>
public abstract class Rig : IDisposable
{
    private readonly List<OpticalDrive> handles = [];

    /// <summary>What other processes call it, or null.</summary>
    public string Path { get; protected set; }

    /// <summary>The disc's bytes, or null where they are not known.</summary>
    public virtual byte[] Content => File.ReadAllBytes(Scratch.SampleIso);

    public virtual bool CanMount => true;

    public OpticalDrive Open()
    {
        OpticalDrive handle = OpenHandle();
        lock (handles)
        {
            handles.Add(handle);
        }

        return handle;
    }

    /// <summary>False where the back end refuses, as Linux does under a lock.</summary>
    public abstract bool TryMount();

    public void Mount() => Eventually.True(TryMount);

    public abstract void Dismount();

    public virtual void Dispose()
    {
        handles.ForEach(handle => handle.Dispose());
        GC.SuppressFinalize(this);
    }

    protected virtual OpticalDrive OpenHandle() => OpticalDrive.Open(Path);
}

public sealed class VirtualRig : Rig
{
    public VirtualDrive Device { get; } = new(File.ReadAllBytes(Scratch.SampleIso));

    public override bool TryMount()
    {
        Device.Mount();
        return true;
    }

    public override void Dismount() => Device.Dismount();

    protected override OpticalDrive OpenHandle() => Device.Open();
}

public sealed class ImageRig : Rig
{
    private readonly Scratch scratch = new();

    public ImageRig() => Path = scratch.Image();

    public override bool CanMount => false;

    public override bool TryMount() => false;

    public override void Dismount()
    {
    }

    public override void Dispose()
    {
        base.Dispose();
        scratch.Dispose();
    }
}
