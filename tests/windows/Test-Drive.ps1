<#
.SYNOPSIS
Runs the contract suite and the command's tests on Windows, against the system's own driver.

.DESCRIPTION
It needs the .NET 10 SDK. It locks, reads and dismounts the drive, and never writes to a disc.
Close Explorer's windows on the drive first. With neither parameter, it mounts samples\sample.iso.

.PARAMETER Drive
An optical drive with a data disc in it, such as D:.

.PARAMETER Iso
An image to mount for the length of the run.
#>
param([string] $Drive, [string] $Iso)

$ErrorActionPreference = 'Stop'
$root = Resolve-Path "$PSScriptRoot/../.."
if ($Drive -and $Iso) { throw 'Give -Drive or -Iso, not both.' }
if (-not $Drive) {
    $Iso = (Resolve-Path $(if ($Iso) { $Iso } else { "$root/samples/sample.iso" })).Path
    $image = Mount-DiskImage -ImagePath $Iso -PassThru
}

try {
    $env:DISCLOCK_TEST_DRIVE = if ($Drive) { $Drive.Substring(0, 1) + ':' } else { "$(($image | Get-Volume).DriveLetter):" }
    $env:DISCLOCK_TEST_ISO = $Iso
    dotnet run --project "$root/tests/DiscLock.Tests" -- -parallel none `
        -namespace DiscLock.Tests.Contract -namespace DiscLock.Tests.Command -class DiscLock.Tests.Windows.WindowsContract
    exit $LASTEXITCODE
}
finally {
    $env:DISCLOCK_TEST_DRIVE = $env:DISCLOCK_TEST_ISO = $null
    if ($image) { Dismount-DiskImage -ImagePath $Iso | Out-Null }
}
