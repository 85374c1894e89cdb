using System.Reflection;
using System.Runtime.Loader;
using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Released;

/// <summary>Programs that were compiled against the released library, with the new one put in its place.</summary>
public sealed class ReleasedLibraryTests
{
    private static Assembly NewLibrary => typeof(OpticalDrive).Assembly;

    [Fact]
    public void Released_sample_copies_a_disc()
    {
        using Scratch programs = Upgraded();
        using var loop = LoopRig.Create();

        Run(programs["ImageDisc"], loop.Path, programs["copy.iso"]).Is(0);

        Assert.Equal(loop.Content, File.ReadAllBytes(programs["copy.iso"]));
    }

    [Fact]
    public void Released_program_locks_is_refused_and_unlocks()
    {
        using Scratch programs = Upgraded();
        string image = programs.Image();
        using Child program = new Child(programs["probe"], "lock", image, "Old program", "sectors", "lock", image, "Again", "pause", "unlock", "pause").Expect("locked", "34");

        Assert.StartsWith($"Busy: {image} is locked by \"Old program\"", program.ReadLine());
        Run(Release.Command, "run", "-n", image, "--", "true").Is(75, "\"Old program\"");
        program.Send("go").Expect("go", "unlocked");
        Run(Release.Command, "run", "-n", image, "--", "true").Is(0);
    }

    [Fact]
    public void Every_public_member_remains_with_its_signature_and_value()
    {
        string[] released = [.. Members(new AssemblyLoadContext("released").LoadFromAssemblyPath(Path.Combine(Release.Programs, "DiscLock.dll")))];

        Assert.Contains("DiscLock.DriveLock: Int32 SectorSize = 2048", released);
        Assert.Empty(released.Except(Members(NewLibrary)));
    }

    private static IEnumerable<string> Members(Assembly library) =>
        library.GetExportedTypes().SelectMany(type => type.GetMembers().Select(member => $"{type}: {member}{Details(member)}"));

    private static string Details(MemberInfo member) => member switch
    {
        FieldInfo { IsLiteral: true } constant => $" = {constant.GetRawConstantValue()}",
        MethodBase method => $" static={method.IsStatic} ({string.Join(", ", method.GetParameters().Select(parameter => parameter.Name))})",
        _ => "",
    };

    private static Scratch Upgraded()
    {
        string[] files = Directory.GetFiles(Release.Programs);
        var programs = new Scratch();

        // A file that this process wrote could still be open in a child that another test is starting, and so not be runnable.
        Run("cp", [.. files, programs.Folder]).Is(0);
        File.Copy(NewLibrary.Location, programs["DiscLock.dll"], overwrite: true);
        return programs;
    }
}
