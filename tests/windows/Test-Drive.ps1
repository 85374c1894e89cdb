<#
.SYNOPSIS
Tests DiscLock on Windows, against the system's own driver, and writes a report that you can send in.

.DESCRIPTION
It needs the .NET 10 SDK. It locks, reads and dismounts the drive, and never writes to a disc.
Close Explorer's windows on the drive first. With neither -Drive nor -Iso, it mounts samples\sample.iso.
It exits with 0 if every test passed, 1 if one failed, and 2 if the tests could not run.

.PARAMETER Drive
An optical drive with a data disc in it, such as D:.

.PARAMETER Iso
An image to mount for the length of the run.

.PARAMETER Report
Where to write the report. It names your version of Windows, the drive's model and each failure.
#>
param([string] $Drive, [string] $Iso, [string] $Report = 'disclock-report.txt')

$ErrorActionPreference = 'Stop'
$root = (Resolve-Path "$PSScriptRoot/../..").Path
$lines = [Collections.Generic.List[string]]::new()

function Write-Report([string[]] $Text) {
    $Text | ForEach-Object { $lines.Add($_); Write-Host $_ }
}

# A fact that cannot be had must not cost the report.
function Write-Fact([string] $Name, [scriptblock] $Value) {
    try { $text = "$(& $Value)" } catch { $text = "unknown: $($_.Exception.Message)" }
    Write-Report ('{0,-10}{1}' -f $Name, $text)
}

# Windows gives a mounted image its letter a moment later.
function Wait-Letter($Image) {
    foreach ($try in 1..40) {
        $letter = ($Image | Get-Volume).DriveLetter
        if ($letter) { return "${letter}:" }
        Start-Sleep -Milliseconds 250
    }
    throw "Windows mounted $Iso but gave it no drive letter. Assign one in Disk Management, and use -Drive."
}

function Write-Result([xml] $Results) {
    $tests = @($Results.SelectNodes('//test'))
    $failed = @($tests | Where-Object result -EQ 'Fail')
    foreach ($test in $failed) {
        $place = $test.failure.SelectSingleNode('stack-trace').InnerText -split '\r?\n' -match ':line \d+' | Select-Object -First 3
        Write-Report '', "FAILED: $($test.method -replace '_', ' ')", "  $($test.name)"
        Write-Report (@($test.failure.SelectSingleNode('message').InnerText -split '\r?\n') + @($place) | ForEach-Object { "  $_".Replace($root, '.') })
    }
    $passed = @($tests | Where-Object result -EQ 'Pass').Count
    Write-Report '', "$passed passed, $($failed.Count) failed, $($tests.Count - $passed - $failed.Count) skipped."
}

$image = $null
$results = [IO.Path]::GetTempFileName()
$code = 2
try {
    Write-Fact 'DiscLock' { git -C $root describe --always --dirty }
    Write-Fact 'Windows' { "$([Environment]::OSVersion.Version), $env:PROCESSOR_ARCHITECTURE" }
    Write-Fact 'Driver' { "cdrom.sys $((Get-Item "$env:SystemRoot/System32/drivers/cdrom.sys").VersionInfo.ProductVersion)" }
    Write-Fact 'Elevated' { ([Security.Principal.WindowsPrincipal] [Security.Principal.WindowsIdentity]::GetCurrent()).IsInRole([Security.Principal.WindowsBuiltInRole]::Administrator) }
    Write-Fact '.NET SDK' { dotnet --version }

    if ($Drive -and $Iso) { throw 'Give -Drive or -Iso, not both.' }
    if ($Drive -and $Drive -notmatch '^[A-Za-z](:\\?)?$') { throw "-Drive takes a letter, such as D:, and not '$Drive'." }
    if (-not (Get-Command dotnet -ErrorAction SilentlyContinue)) { throw 'dotnet was not found. Install the .NET 10 SDK.' }
    if ($Drive) {
        $letter = $Drive.Substring(0, 1) + ':'
    }
    else {
        if (-not $Iso) { $Iso = "$root/samples/sample.iso" }
        $Iso = (Resolve-Path -LiteralPath $Iso).Path
        $image = Mount-DiskImage -ImagePath $Iso -PassThru
        $letter = Wait-Letter $image
    }
    Write-Fact 'Drive' { "$letter $((Get-CimInstance Win32_CDROMDrive | Where-Object Drive -EQ $letter).Name)" }

    $build = dotnet build "$root/tests/DiscLock.Tests" --nologo --verbosity quiet
    if ($LASTEXITCODE -ne 0) { throw "The build failed.`n$($build -join "`n")" }

    Write-Host 'Running the tests...'
    $env:DISCLOCK_TEST_DRIVE = $letter
    $env:DISCLOCK_TEST_ISO = $Iso
    $log = dotnet run --no-build --project "$root/tests/DiscLock.Tests" -- -parallel none -noColor -xml $results `
        -namespace DiscLock.Tests.Contract -namespace DiscLock.Tests.Command -namespace DiscLock.Tests.Windows
    $passed = $LASTEXITCODE -eq 0
    if ((Get-Item $results).Length -eq 0) { throw "The tests ended without a result.`n$(($log | Select-Object -Last 30) -join "`n")" }
    Write-Result (Get-Content -Raw $results)
    $code = if ($passed) { 0 } else { 1 }
}
catch {
    Write-Report '', "The tests could not run: $($_.Exception.Message)"
}
finally {
    $env:DISCLOCK_TEST_DRIVE = $env:DISCLOCK_TEST_ISO = $null
    Remove-Item $results
    Set-Content -LiteralPath $Report -Value $lines -Encoding UTF8
    if ($image) { Dismount-DiskImage -ImagePath $Iso | Out-Null }
}

Write-Host "The report is in $((Resolve-Path -LiteralPath $Report).Path). Please attach it to a bug report if anything failed."
exit $code
