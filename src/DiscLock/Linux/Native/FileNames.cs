using System.Buffers;
using System.Runtime.InteropServices;
using System.Runtime.InteropServices.Marshalling;
using System.Text;
using System.Text.Unicode;

namespace DiscLock.Linux.Native;

/// <summary>
/// Linux names are bytes, and need not be UTF-8. In a string, each byte that is not becomes a lone
/// surrogate from U+DC80 to U+DCFF, as in Python, so that the name goes back to the kernel unchanged.
/// </summary>
[CustomMarshaller(typeof(string), MarshalMode.ManagedToUnmanagedIn, typeof(Marshaller))]
internal static unsafe class FileNames
{
    private const int Escape = 0xDC00;

    /// <summary>What the runtime leaves of a byte that it could not decode.</summary>
    private const char Replacement = '\uFFFD';

    /// <summary>The name's bytes, with no NUL after them.</summary>
    public static byte[] Encode(string name)
    {
        byte[] bytes = new byte[Encoding.UTF8.GetByteCount(name)];
        int length = Encode(name, bytes);
        return length == bytes.Length ? bytes : bytes[..length];
    }

    public static string Decode(ReadOnlySpan<byte> bytes)
    {
        if (Utf8.IsValid(bytes))
        {
            return Encoding.UTF8.GetString(bytes);
        }

        char[] text = new char[bytes.Length];
        int length = 0;
        while (true)
        {
            OperationStatus status = Utf8.ToUtf16(bytes, text.AsSpan(length), out int read, out int written, replaceInvalidSequences: false);
            length += written;
            if (status == OperationStatus.Done)
            {
                return new string(text, 0, length);
            }

            text[length++] = (char)(Escape + bytes[read]);
            bytes = bytes[(read + 1)..];
        }
    }

    public static string Decode(byte* name) => Decode(MemoryMarshal.CreateReadOnlySpanFromNullTerminated(name));

    /// <summary>The byte that a lone surrogate stands for, or null.</summary>
    public static byte? ByteOf(char lone) => lone is >= '\uDC80' and <= '\uDCFF' ? (byte)(lone - Escape) : null;

    /// <summary>The arguments of <c>Main</c>, with the bytes that the runtime replaced.</summary>
    public static string[] Arguments(string[] decoded)
    {
        if (!Array.Exists(decoded, static argument => argument.Contains(Replacement)) || Files.ReadText("/proc/self/cmdline") is not [.. var line, '\0'])
        {
            return decoded;
        }

        // Under the dotnet host, its own arguments come first.
        string[] all = line.Split('\0');
        return all.Length > decoded.Length ? all[^decoded.Length..] : decoded;
    }

    /// <summary>An environment variable, with the bytes that the runtime replaced.</summary>
    public static string? Variable(string name)
    {
        string? decoded = Environment.GetEnvironmentVariable(name);
        if (decoded?.Contains(Replacement) != true)
        {
            return decoded;
        }

        byte* raw = Libc.getenv(name);
        return raw is null ? decoded : Decode(raw);
    }

    private static int Encode(ReadOnlySpan<char> name, Span<byte> bytes)
    {
        int length = 0;
        while (true)
        {
            OperationStatus status = Utf8.FromUtf16(name, bytes[length..], out int read, out int written, replaceInvalidSequences: false);
            length += written;
            if (status == OperationStatus.Done)
            {
                return length;
            }

            if (ByteOf(name[read]) is { } raw)
            {
                bytes[length++] = raw;
            }
            else
            {
                length += Rune.ReplacementChar.EncodeToUtf8(bytes[length..]);
            }

            name = name[(read + 1)..];
        }
    }

    /// <summary>Passes a name to the C library, from the stack where it fits.</summary>
    public ref struct Marshaller
    {
        private byte* bytes;
        private bool allocated;

        public static int BufferSize => 256;

        public void FromManaged(string name, Span<byte> stack)
        {
            int size = Encoding.UTF8.GetMaxByteCount(name.Length) + 1;
            allocated = size > stack.Length;
            Span<byte> buffer = allocated ? new Span<byte>(NativeMemory.Alloc((nuint)size), size) : stack;
            buffer[Encode(name, buffer)] = 0;
            bytes = (byte*)System.Runtime.CompilerServices.Unsafe.AsPointer(ref buffer[0]);
        }

        public readonly byte* ToUnmanaged() => bytes;

        public readonly void Free() => NativeMemory.Free(allocated ? bytes : null);
    }
}
