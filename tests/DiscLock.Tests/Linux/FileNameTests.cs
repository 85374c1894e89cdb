using System.Text;
using CsCheck;
using DiscLock.Linux.Native;
using DiscLock.Linux.Processes;
using static DiscLock.Tests.Support.Child;

namespace DiscLock.Tests.Linux;

/// <summary>Names are bytes. The shell makes those that a string cannot carry to a process.</summary>
public sealed class FileNameTests : IDisposable
{
    /// <summary>Enters a Latin-1 folder, and names an image there $disc.</summary>
    private const string InLatin1 = """cd "$1" && e=$(printf '\351') && mkdir "d$e" && cd "d$e" && disc="caf$e.iso" && cp "$2" "$disc" && """;

    private readonly Scratch scratch = new();

    public void Dispose()
    {
        // The framework cannot delete what it cannot name.
        if (OperatingSystem.IsLinux())
        {
            Sh("rm -rf \"$1\"/*", scratch.Folder).Is(0);
        }

        scratch.Dispose();
    }

    [Fact]
    public void Any_bytes_come_back_unchanged() =>
        Gen.OneOf(Gen.Byte, Gen.Byte[0x80, 0xF4], Gen.OneOfConst<byte>(0xED, 0xB2, 0x80, 0xF0, 0x9F)).Array[0, 12]
            .Check(5000, bytes => Assert.Equal(bytes, FileNames.Encode(FileNames.Decode(bytes))));

    [Fact]
    public void Text_is_utf8_and_other_bytes_are_lone_surrogates()
    {
        Assert.Equal("光盘💿", FileNames.Decode(Encoding.UTF8.GetBytes("光盘💿")));
        Assert.Equal("caf\uDCE9", FileNames.Decode([0x63, 0x61, 0x66, 0xE9]));
        Assert.Equal("\uFFFDa"u8.ToArray(), FileNames.Encode("\uD800a"));
    }

    [Fact]
    public void Latin1_image_in_a_latin1_folder_is_locked_and_passed_on() =>
        Latin1("""disclock run "$disc" -- sh -c 'test "$DISCLOCK_DRIVE" = "$PWD/$1" && disclock status -q "$1"' sh "$disc" """).Is(75);

    [Fact]
    public void Latin1_drive_that_lock_took_is_printed_so_that_a_script_can_unlock_it() =>
        Latin1("""drive=$(disclock lock --any --pid $$ "$disc") && disclock unlock "$drive" """).Is(0);

    [Fact]
    public void Latin1_command_is_found_in_a_latin1_path() =>
        Latin1("""printf '#!/bin/sh\necho ran\n' >"rip$e" && chmod +x "rip$e" && PATH="$PWD:$PATH" disclock run -v "$disc" -- "rip$e" """).Prints("ran").Is(0, "as \"rip_\"");

    [Fact]
    public void Latin1_name_is_spelled_out_on_a_terminal_and_is_valid_in_json()
    {
        Assert.EndsWith(@"/d\xe9/caf\xe9.iso is free", Latin1("""disclock status "$disc" """).Is(0).Out.Split('\n')[0]);
        Assert.EndsWith("/d\uFFFD/caf\uFFFD.iso", (string)Status.In(Sh("""disclock status --json "$1"/*/*.iso""", scratch.Folder))["path"]);
    }

    [Fact]
    public void Disc_on_a_latin1_mount_point_is_found_and_unmounted()
    {
        using var rig = LoopRig.Create();

        Sh("""at="$1/$(printf '\351')" && mkdir "$at" && mount -o ro "$2" "$at" && disclock run --unmount "$at" -- true""", scratch.Folder, rig.Path).Is(0);

        Assert.Equal("free", Status.StateOf(rig.Path));
    }

    [Theory]
    [InlineData("\uFEFF{0}")]
    [InlineData("{0}\r")]
    [InlineData("\uFEFFdev={0}\r\n")]
    [InlineData("\u200E{0}\u00A0")]
    [InlineData("\"{0}\"")]
    public void Name_from_a_text_file_or_the_clipboard_is_found(string format)
    {
        string image = scratch.Image();

        Assert.Equal(image, (string)Status.Of(format.Replace("{0}", image))["path"]);
    }

    [Fact]
    public void Name_from_a_utf16_file_is_found() => Latin1("""cp "$2" a.iso && disclock run "$(printf '\377\376a.iso\r')" -- true""").Is(0);

    [Theory]
    [InlineData("root:x:0:0::/:/bin/sh\nmedia:x:1000:24::/:\nalias:x:1000:24::/:", "media")]
    [InlineData("#old:x:1000:1::/:\n+nis::1000::::\n\nbroken:1000\nother:x:1:1000::/:\n", null)]
    [InlineData("", null)]
    public void User_is_the_first_of_its_number_in_passwd(string passwd, string name) => Assert.Equal(name, Users.Find(passwd, 1000));

    private Outcome Latin1(string script)
    {
        Need.Linux();
        return Sh(InLatin1 + script, scratch.Folder, Scratch.SampleIso);
    }
}
