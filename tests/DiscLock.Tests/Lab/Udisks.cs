using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Lab;

/// <summary>The desktop's mounting service, with the bus and the policy that it needs, for a class of tests.</summary>
public sealed class Udisks : IDisposable
{
    private const string Bus = """
        mkdir -p /run/dbus; rm -f /run/dbus/system_bus_socket; mount -t tmpfs x /etc/polkit-1/rules.d
        echo 'polkit.addRule(function (action) { if (action.id.indexOf("udisks2") > 0) return polkit.Result.YES; });' >/etc/polkit-1/rules.d/mount.rules
        exec dbus-daemon --system --nofork --nopidfile --nosyslog --print-address
        """;

    private readonly List<Child> services = [];

    /// <summary>Starts the services unless they run, and returns once they know the drive's disc.</summary>
    public void Serve(OpticalRig rig)
    {
        if (services.Count == 0)
        {
            services.Add(StartSh(Bus));
            services[0].ReadLine();
            services.Add(new Child("/usr/lib/polkit-1/polkitd"));
            services.Add(new Child("/usr/libexec/udisks2/udisksd"));
        }

        Eventually.True(() => Run("udisksctl", "info", "-b", rig.Path).Out.Contains("UDisks2.Filesystem", StringComparison.Ordinal));
    }

    public void Dispose() => services.ForEach(service => service.Dispose());
}
