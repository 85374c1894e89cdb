<#
.SYNOPSIS
Tests DiscLock on Windows, against the system's own driver, and writes a report that you can send in.

.DESCRIPTION
It needs the .NET 10 SDK and Git for Windows. It builds disclock.exe as it is released, and mounts two images for the length of the run.
It runs the manual's examples, each over the two images, and the tests. It locks, reads and dismounts the drive, and never writes to a disc.
Close Explorer's windows on the drive first. With neither -Drive nor -Iso, the first image is the drive.
It exits with 0 if every test passed, 1 if one failed, and 2 if the tests could not run.

.PARAMETER Drive
An optical drive with a data disc in it, such as D:.

.PARAMETER Iso
An image to mount for the length of the run.

.PARAMETER AlsoAsOrdinaryUser
For an administrator: repeat the examples and each in a new local account, which is removed afterwards.

.PARAMETER Report
Where to write the report. It names your version of Windows, the drive's model and each assumption that failed.
#>
param([string] $Drive, [string] $Iso, [switch] $AlsoAsOrdinaryUser, [string] $Report = 'disclock-report.txt')

$ErrorActionPreference = 'Stop'
$root = (Resolve-Path "$PSScriptRoot/../..").Path
$kit = Join-Path $env:PUBLIC "disclock-$([Guid]::NewGuid().ToString('N'))"
$mounted = [Collections.Generic.List[string]]::new()
$lines = [Collections.Generic.List[string]]::new()

function Write-Report([string[]] $Text) {
    $Text | ForEach-Object { $lines.Add($_); Write-Host $_ }
}

# A fact that cannot be had must not cost the report.
function Write-Fact([string] $Name, [scriptblock] $Value) {
    try { $text = "$(& $Value)" } catch { $text = "unknown: $($_.Exception.Message)" }
    Write-Report ('{0,-10}{1}' -f $Name, $text)
}

function Invoke-Dotnet {
    $log = dotnet @args --verbosity quiet
    if ($LASTEXITCODE -ne 0) { throw "dotnet $args failed.`n$($log -join "`n")" }
}

# samples\sample.iso under another label. Windows may refuse to mount so small an image, so it is padded.
function New-Image([string] $Label) {
    $labelAt = 16 * 2048 + 40
    $bytes = [byte[]]::new(4MB)
    [IO.File]::ReadAllBytes("$root/samples/sample.iso").CopyTo($bytes, 0)
    [Text.Encoding]::ASCII.GetBytes($Label.PadRight(32)).CopyTo($bytes, $labelAt)
    $path = Join-Path $kit "$Label.iso"
    [IO.File]::WriteAllBytes($path, $bytes)
    $path
}

# Returns its letter, which Windows gives it a moment later.
function Mount-Image([string] $Path) {
    $image = Mount-DiskImage -ImagePath $Path -PassThru
    $mounted.Add($Path)
    foreach ($try in 1..40) {
        $letter = ($image | Get-Volume).DriveLetter
        if ($letter) { return "${letter}:" }
        Start-Sleep -Milliseconds 250
    }
    throw "Windows mounted $Path but gave it no drive letter."
}

# Fills the folder that Test-Examples.ps1 works in. Everything there runs without an installed .NET.
function Build-Kit([string] $Letter) {
    $runtime = if ($env:PROCESSOR_ARCHITECTURE -eq 'ARM64') { 'win-arm64' } else { 'win-x64' }
    Invoke-Dotnet publish "$root/src/DiscLock.Cli" --runtime $runtime --self-contained --output $kit '-p:PublishSingleFile=true' '-p:PublishAot=false'
    Copy-Item "$root/README.md", "$root/docs/windows.md", "$PSScriptRoot/Test-Examples.ps1" $kit
    Copy-Item "$root/samples/sample.iso" (New-Item -ItemType Directory "$kit/samples").FullName

    # The example says that a letter can take the place of the Linux drive.
    $example = [regex]::Match((Get-Content -Raw "$root/README.md"), '(?ms)^```csharp\r?\n(.*?)^```').Groups[1].Value
    Invoke-Dotnet new console --name example --output "$kit/source" --no-restore
    Set-Content "$kit/source/Program.cs" $example.Replace('/dev/sr0', $Letter)
    $project = Get-Content -Raw "$kit/source/example.csproj"
    $library = [Security.SecurityElement]::Escape("$root/src/DiscLock/DiscLock.csproj")
    Set-Content "$kit/source/example.csproj" $project.Replace('</Project>', "<ItemGroup><ProjectReference Include=`"$library`" /></ItemGroup></Project>") -Encoding UTF8
    Invoke-Dotnet publish "$kit/source" --runtime $runtime --self-contained --output "$kit/example"
}

# True if every assumption held.
function Test-Pass([string] $Title, [string] $Letters, [hashtable] $As = @{}) {
    Write-Report '', $Title
    $arguments = "-NoProfile -ExecutionPolicy Bypass -File `"$kit/Test-Examples.ps1`" `"$kit`" $Letters"
    $shell = Join-Path $PSHOME $(if ($PSVersionTable.PSEdition -eq 'Core') { 'pwsh' } else { 'powershell' })
    $pass = Start-Process "$shell.exe" $arguments -WorkingDirectory $kit -RedirectStandardOutput "$kit/out" -RedirectStandardError "$kit/errors" -PassThru @As
    $pass.WaitForExit()
    $text = @(Get-Content "$kit/out", "$kit/errors")
    Write-Report $text
    [bool] ($text -match '^held:') -and -not ($text -match '^FAILED:') -and $text[-1] -eq 'That was all.'
}

function Test-PassAsOrdinaryUser([string] $Letters) {
    $name = "disclock-$PID"
    $password = ConvertTo-SecureString "Aa1-$([Guid]::NewGuid())" -AsPlainText -Force
    $user = New-LocalUser $name -Password $password
    $ourTemp, $ourTmp = $env:TEMP, $env:TMP
    try {
        $users = 'S-1-5-32-545'
        Add-LocalGroupMember -SID $users -Member $user
        icacls $kit /grant "${name}:(OI)(CI)M" | Out-Null
        if ($LASTEXITCODE -ne 0) { throw "icacls could not give $name the folder $kit." }

        # The new process gets our variables, and that user may not write to our temporary folder.
        $env:TEMP = $env:TMP = (New-Item -ItemType Directory "$kit/temp").FullName
        Test-Pass 'As a user who is not an administrator' $Letters @{ Credential = [pscredential]::new($name, $password) }
    }
    finally {
        $env:TEMP, $env:TMP = $ourTemp, $ourTmp
        Remove-LocalUser -SID $user.SID
    }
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
    if (-not (Get-Command git -ErrorAction SilentlyContinue)) { throw 'git was not found. Install Git for Windows.' }
    New-Item -ItemType Directory $kit | Out-Null
    $first, $second = 'FIRST', 'SECOND' | ForEach-Object { Mount-Image (New-Image $_) }
    if ($Drive) {
        $letter = $Drive.Substring(0, 1) + ':'
    }
    elseif ($Iso) {
        $Iso = (Resolve-Path -LiteralPath $Iso).Path
        $letter = Mount-Image $Iso
    }
    else {
        $Iso, $letter = $mounted[0], $first
    }
    Write-Fact 'Drive' { "$letter $((Get-CimInstance Win32_CDROMDrive | Where-Object Drive -EQ $letter).Name)" }

    Write-Host 'Building...'
    Build-Kit $letter
    $held = Test-Pass 'As this user' "$letter $first $second"
    if ($AlsoAsOrdinaryUser) { $held = (Test-PassAsOrdinaryUser "$letter $first $second") -and $held }

    Write-Host 'Running the tests...'
    Invoke-Dotnet build "$root/tests/DiscLock.Tests" --output "$kit/tests"
    Copy-Item "$kit/disclock.exe" "$kit/tests"
    $env:DISCLOCK_TEST_DRIVE = $letter
    $env:DISCLOCK_TEST_ISO = $Iso
    $log = dotnet "$kit/tests/DiscLock.Tests.dll" -parallel none -noColor -xml $results `
        -namespace DiscLock.Tests.Contract -namespace DiscLock.Tests.Command -namespace DiscLock.Tests.Windows
    $passed = $LASTEXITCODE -eq 0
    if ((Get-Item $results).Length -eq 0) { throw "The tests ended without a result.`n$(($log | Select-Object -Last 30) -join "`n")" }
    Write-Result (Get-Content -Raw $results)
    $code = if ($passed -and $held) { 0 } else { 1 }
}
catch {
    Write-Report '', "The tests could not run: $($_.Exception.Message)"
}
finally {
    $env:DISCLOCK_TEST_DRIVE = $env:DISCLOCK_TEST_ISO = $null
    $mounted | ForEach-Object { Dismount-DiskImage -ImagePath $_ -ErrorAction Continue | Out-Null }
    Remove-Item -Recurse -Force -LiteralPath $kit, $results -ErrorAction SilentlyContinue
    Set-Content -LiteralPath $Report -Value $lines -Encoding UTF8
}

Write-Host "The report is in $((Resolve-Path -LiteralPath $Report).Path). Please attach it to a bug report if anything failed."
exit $code
