using System.Runtime.InteropServices;

namespace DiscLock.Cli.Each;

/// <summary>The steps of a <see cref="Visit"/>, in their order. The first three are answered with a <see cref="Verdict"/>, where <see cref="Verdict.Serve"/> means "go on".</summary>
internal enum Step
{
    /// <summary>It has the lock, and is about to read the disc. <see cref="Report.Text"/> is the drive's path.</summary>
    Locked,

    /// <summary>It has read the disc.</summary>
    Found,

    /// <summary>The job has ended, with <see cref="Report.Code"/>.</summary>
    Ended,

    /// <summary>The disc would not come out.</summary>
    NotEjected,

    /// <summary>It could not get as far as a job. <see cref="Report.Code"/> is the exit code of <c>run</c>.</summary>
    Failed,

    /// <summary>The same, where no other disc or drive would fare better.</summary>
    Hopeless,

    /// <summary>It has no more to say.</summary>
    Done,
}

/// <summary>What a <c>run</c> tells the <c>each</c> that started it. Both are the same program, so the bytes need no version.</summary>
internal sealed record Report(Step Step, Sight? Sight = null, int Code = 0, string Text = "")
{
    public static Report From(byte[] message)
    {
        using var reader = new BinaryReader(new MemoryStream(message));
        var report = new Report((Step)reader.ReadByte(), Code: reader.ReadInt32(), Text: ReadText(reader) ?? "");
        if (!reader.ReadBoolean())
        {
            return report;
        }

        var change = (DiscChange)reader.ReadByte();
        Disc? disc = reader.ReadBoolean() ? new((DiscKind)reader.ReadByte(), (DiscMedium)reader.ReadByte(), ReadText(reader)) { Fingerprint = ReadText(reader) } : null;
        return report with { Sight = new(disc, change) };
    }

    public byte[] ToBytes()
    {
        var message = new MemoryStream();
        using var writer = new BinaryWriter(message);
        writer.Write((byte)Step);
        writer.Write(Code);
        WriteText(writer, Text);
        writer.Write(Sight is not null);
        writer.Write((byte)(Sight?.Change ?? default));
        writer.Write(Sight?.Disc is not null);
        if (Sight?.Disc is { } disc)
        {
            writer.Write((byte)disc.Kind);
            writer.Write((byte)disc.Medium);
            WriteText(writer, disc.Label);
            WriteText(writer, disc.Fingerprint);
        }

        return message.ToArray();
    }

    // No encoding would keep the lone surrogates that stand for the bytes of a file name.
    private static void WriteText(BinaryWriter writer, string? text)
    {
        writer.Write(text?.Length ?? -1);
        writer.Write(MemoryMarshal.AsBytes(text.AsSpan()));
    }

    private static string? ReadText(BinaryReader reader) =>
        reader.ReadInt32() is >= 0 and var length ? new string(MemoryMarshal.Cast<byte, char>(reader.ReadBytes(length * sizeof(char)))) : null;
}
