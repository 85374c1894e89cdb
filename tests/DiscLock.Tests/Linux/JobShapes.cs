namespace DiscLock.Tests.Linux;

/// <summary>The ways in which real jobs start the process that uses the drive. In each, that stays part of the job.</summary>
public static class JobShapes
{
    // A daemon is part of the job only while it has a tie to it. This one has the drive open from before it detaches.
    private const string Detaches = "exec 8<&0 9<\"${DISCLOCK_DRIVE}\"; setsid \"$@\" <&8 &";

    /// <summary>Puts up to three parents around a command.</summary>
    public static string[] Around(string[] command, Random random)
    {
        // Built from the inside out: once there is a daemon, no parent within it may close descriptors.
        bool closesWithin = false, isNested = false;
        for (int depth = random.Next(4); depth > 0; depth--)
        {
            int shape = random.Next(9);
            if ((shape is 6 or 7 && closesWithin) || (shape == 8 && isNested))
            {
                continue;
            }

            closesWithin |= shape is 2 or 3 or 8;
            isNested |= shape == 8;
            command = shape switch
            {
                0 => Shell("\"$@\"; exit", command),
                1 => Shell("exec 8<&0; (\"$@\" <&8 &)", command),
                2 => Python.Command("subprocess.run(sys.argv[1:])", command),
                3 => Python.Command("subprocess.Popen(sys.argv[1:])", command),
                4 => Python.Command("subprocess.run(sys.argv[1:], close_fds=False)", command),
                5 => [Child.Resolve("probe"), "quietly", "spawn", .. command],
                6 => Shell(Detaches, command),
                7 => Shell($"{Detaches} wait", command),
                _ => Shell("exec disclock run $DISCLOCK_DRIVES -- \"$@\"", command),
            };
        }

        return command;
    }

    private static string[] Shell(string script, string[] command) => ["sh", "-c", script, "sh", .. command];
}
