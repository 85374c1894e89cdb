// The other process in a test: a library user, an intruder, or a wrapped command.
// Its arguments are a list of steps. Each prints a line, and keeps what it took until the process ends.
using System.Diagnostics;
using System.Globalization;
using System.Runtime.InteropServices;
using System.Text.Json;
using DiscLock;
using DiscLock.TestProbe;

var steps = new Queue<string>(args);
List<object> kept = [];
DriveLock? held = null;
Process? started = null;
while (steps.TryDequeue(out string? step))
{
    try
    {
        if (Run(step) is { } answer)
        {
            Console.WriteLine(answer);
        }
    }
    catch (DriveLockException failure)
    {
        Console.WriteLine($"{failure.Reason}: {failure.Message}");
    }
}

GC.KeepAlive(kept);
return 0;

string Next() => steps.Dequeue();

int Number() => int.Parse(Next(), CultureInfo.InvariantCulture);

string? Run(string step)
{
    switch (step)
    {
        case "lock" or "enforce" or "advisory":
            held = OpticalDrive.Open(Next()).Lock(Next(), new LockOptions { Enforce = step == "enforce", Advisory = step == "advisory" });
            kept.Add(held);
            return "locked";
        case "unlock":
            held!.Dispose();
            return "unlocked";
        case "sectors":
            return $"{held!.GetSectorCount()}";
        case "lost":
            return held!.Lost.WaitHandle.WaitOne(TimeSpan.FromSeconds(60)) ? "lost" : "still there";
        case "leaks":
            return Leaks.AfterCancelledWaits(Next());
        case "looks":
            return Looks.Answers(Next(), Number());
        case "turn":
            return Turns.One(Next(), Next());
        case "turns":
            return Turns.Many(Next(), Next());
        case "pause":
            return Console.ReadLine() ?? "end";
        case "quietly":
            Console.SetOut(TextWriter.Null);
            return null;
        case "pid":
            return $"{Environment.ProcessId}";
        case "env":
            return Environment.GetEnvironmentVariable(Next()) ?? "unset";
        case "args":
            string all = string.Join(',', steps.Select(argument => $"\"{JsonEncodedText.Encode(argument)}\""));
            steps.Clear();
            return $"[{all}]";
        case "exit":
            Environment.Exit(Number());
            return "";
        case "interrupts":
            kept.Add(PosixSignalRegistration.Create(PosixSignal.SIGINT, context =>
            {
                context.Cancel = true;
                Console.WriteLine("interrupted");
            }));
            return "listening";
        case "ctrl-c":
            return WindowsCalls.GenerateConsoleCtrlEvent(0, 0) != 0 ? "sent" : "not sent";
        case "sleep":
            Thread.Sleep(Number());
            return "slept";
        case "file":
            kept.Add(File.OpenHandle(Next(), FileMode.Open, FileAccess.Read, Enum.Parse<FileShare>(Next())));
            return "opened";
        case "start" or "call" or "begin":
            // Up to a ";". Start leaves it running under the lock; call waits for it, and gives it no part in any lock; begin does not wait.
            var start = new ProcessStartInfo(Next());
            while (steps.TryDequeue(out string? word) && word != ";")
            {
                start.ArgumentList.Add(word);
            }

            started = step == "start" ? held!.Start(start) : Process.Start(start)!;
            return step == "call" ? Run("wait") : null;
        case "wait":
            started!.WaitForExit();
            return $"exit {started.ExitCode}";
        case "warnings":
            return string.Join("; ", held!.Warnings);
        case "spawn":
            using (Process child = Process.Start(Next(), [.. steps]))
            {
                steps.Clear();
                child.WaitForExit();
                return $"exit {child.ExitCode}";
            }

        default:
            return OperatingSystem.IsWindows() ? WindowsCalls.Run(step, Next) : LinuxCalls.Run(step, Next);
    }
}
