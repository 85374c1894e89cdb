using System.ComponentModel;
using System.Diagnostics;
using System.Globalization;
using System.IO.Pipes;
using System.Runtime.InteropServices;
using DiscLock.Backend;
using static DiscLock.Windows.Native.Win32;

namespace DiscLock.Windows.Jobs;

/// <summary>Starts this program again, on our console, with a pipe each way. The console itself sends it every signal that we get.</summary>
internal sealed class Supervision : ISupervision
{
    private const int STATUS_CONTROL_C_EXIT = unchecked((int)0xC000013A);

    // A process inherits every inheritable handle, so it must not start while another's ends of the pipes exist.
    private static readonly Lock Starting = new();

    public void CheckCommand(JobRequest request) => Executable.Find(request.Command);

    public IChild Start(Func<string, string[]> arguments)
    {
        string program = Environment.ProcessPath!;
        string[] host = Path.GetFileNameWithoutExtension(program) == "dotnet" ? [Environment.GetCommandLineArgs()[0]] : [];
        lock (Starting)
        {
            var input = new AnonymousPipeServerStream(PipeDirection.In, HandleInheritability.Inheritable);
            var output = new AnonymousPipeServerStream(PipeDirection.Out, HandleInheritability.Inheritable);
            var channel = new PipeChannel(input, output);
            try
            {
                string address = $"{output.GetClientHandleAsString()},{input.GetClientHandleAsString()}";
                Process process = Process.Start(new ProcessStartInfo(program, [.. host, .. arguments(address)]) { RedirectStandardInput = true })!;
                process.StandardInput.BaseStream.Dispose();
                return new Child(process, channel);
            }
            catch (Win32Exception failure)
            {
                channel.Dispose();
                throw new DriveLockException(DriveLockReason.IoError, $"cannot start {program}: {Marshal.GetPInvokeErrorMessage(failure.NativeErrorCode).Trim()}", failure.NativeErrorCode);
            }
            finally
            {
                input.DisposeLocalCopyOfClientHandle();
                output.DisposeLocalCopyOfClientHandle();
            }
        }
    }

    public IChannel? Connect(string address) =>
        address.Split(',') is [var first, var second] && Adopt(first, PipeDirection.In) is { } input && Adopt(second, PipeDirection.Out) is { } output ? new PipeChannel(input, output) : null;

    public int EndBy(PosixSignal signal) => STATUS_CONTROL_C_EXIT;

    private static AnonymousPipeClientStream? Adopt(string number, PipeDirection direction)
    {
        _ = nint.TryParse(number, NumberStyles.None, CultureInfo.InvariantCulture, out nint value);
        using var handle = new SafeFileHandle(value, ownsHandle: false);
        return GetFileType(handle) == FILE_TYPE_PIPE && SetHandleInformation(handle, HANDLE_FLAG_INHERIT, 0) != 0 ? new(direction, number) : null;
    }

    private sealed class Child(Process process, PipeChannel channel) : IChild
    {
        public IChannel Channel => channel;

        public void PassOn(PosixSignal signal)
        {
        }

        public int? WaitForExit()
        {
            process.WaitForExit();
            return process.ExitCode;
        }

        public void Dispose()
        {
            channel.Dispose();
            process.Dispose();
        }
    }

    /// <summary>Each message follows its length.</summary>
    private sealed class PipeChannel(Stream input, Stream output) : IChannel
    {
        public void Send(byte[] message)
        {
            try
            {
                output.Write([.. BitConverter.GetBytes(message.Length), .. message]);
            }
            catch (IOException)
            {
                // The other end has gone, which its receiver will learn.
            }
        }

        public byte[]? Receive()
        {
            try
            {
                byte[] length = new byte[sizeof(int)];
                input.ReadExactly(length);
                byte[] message = new byte[BitConverter.ToInt32(length)];
                input.ReadExactly(message);
                return message;
            }
            catch (IOException)
            {
                return null;
            }
        }

        public void Dispose()
        {
            input.Dispose();
            output.Dispose();
        }
    }
}
