using System.Runtime.InteropServices;
using DiscLock.Cli.Output;
using DiscLock.Internal;

namespace DiscLock.Cli.Each;

/// <summary>The process of <c>each</c>: a <see cref="DriveLoop"/> for every drive, until a signal comes.</summary>
internal sealed class Station
{
    private static readonly TimeSpan WatchPause = TimeSpan.FromSeconds(2);

    private readonly Shift shift = new();
    private readonly Roster roster;
    private readonly Orders orders;

    public Station(Orders orders)
    {
        this.orders = orders;
        roster = new Roster(seat => new DriveLoop(seat, roster!, shift, orders).Start());
    }

    /// <param name="named">None for every optical drive.</param>
    public int Run(List<(OpticalDrive Drive, string Spelling)> named)
    {
        // Jobs are out of the terminal's reach on Linux, so they hear of its hang-up and its Ctrl-\ from us too.
        List<PosixSignalRegistration> signals = [.. new[] { PosixSignal.SIGINT, PosixSignal.SIGTERM, PosixSignal.SIGHUP, PosixSignal.SIGQUIT }.Select(StopAt)];
        if (named.Count > 0)
        {
            roster.Limit(named);
        }
        else
        {
            ServeAll();
        }

        shift.WaitForEnd();
        GC.KeepAlive(signals);
        return shift.Failure is { } failure ? throw failure : Jobs.Supervision.EndBy(shift.Signal!.Value);
    }

    private PosixSignalRegistration StopAt(PosixSignal signal) => PosixSignalRegistration.Create(signal, context =>
    {
        context.Cancel = true;
        shift.Stop(signal);
    });

    private void ServeAll()
    {
        roster.Scan();
        if (roster.IsEmpty && !orders.Quiet)
        {
            Terminal.Say("this system has no optical drive; waiting for one");
        }

        new Thread(WatchArrivals) { IsBackground = true, Name = "disclock-plugs" }.Start();
    }

    private void WatchArrivals()
    {
        var mishaps = new Mishaps();
        while (true)
        {
            try
            {
                Blocking.WatchArrivals(roster.Scan);
            }
            catch (IOException failure)
            {
                mishaps.Add(ExitCode.IoError, failure.Message);
                Thread.Sleep(WatchPause);
            }
        }
    }
}
