<#
.SYNOPSIS
One user's pass of Test-Drive.ps1, which starts it: the manual's examples as printed, and then each over two images.

.DESCRIPTION
It prints a line for each assumption about Windows, which starts with "held" or "FAILED".

.PARAMETER Kit
The folder with disclock.exe, the built C# example, and copies of the manual and of samples\sample.iso.

.PARAMETER Drive
The letter of a drive with a data disc.

.PARAMETER First
The letter of the mounted image whose label is FIRST.

.PARAMETER Second
The same for SECOND.
#>
param([string] $Kit, [string] $Drive, [string] $First, [string] $Second)

$ErrorActionPreference = 'Stop'
$env:PATH = "$Kit$([IO.Path]::PathSeparator)$env:PATH"
$patience = 60000
$work = (New-Item -ItemType Directory "$Kit/work-$PID").FullName
Copy-Item -Recurse "$Kit/samples" $work

function Start-Program([string] $Program, [string] $Arguments) {
    $start = [Diagnostics.ProcessStartInfo]::new((Get-Command $Program | Select-Object -First 1).Source, $Arguments)
    $start.WorkingDirectory = $work
    $start.UseShellExecute = $false
    $start.RedirectStandardInput = $start.RedirectStandardOutput = $start.RedirectStandardError = $true
    [Diagnostics.Process]::Start($start)
}

function Stop-Program($Process) {
    if (-not $Process.HasExited) { $Process.Kill() }
    $Process.WaitForExit()
}

function Read-Line($Process) {
    $line = $Process.StandardOutput.ReadLineAsync()
    if ($line.Wait($patience) -and $null -ne $line.Result) { return $line.Result.Trim() }
    Stop-Program $Process
    $errors = $Process.StandardError.ReadToEndAsync()
    throw "no line came. $(if ($errors.Wait(5000)) { $errors.Result })"
}

# Fails unless the program ends with this code, and its output matches the pattern.
function Invoke-Program([string] $Program, [string] $Arguments, [int] $Code = 0, [string] $Pattern = '') {
    $process = Start-Program $Program $Arguments
    $process.StandardInput.Close()
    $streams = [Threading.Tasks.Task[]] ($process.StandardOutput.ReadToEndAsync(), $process.StandardError.ReadToEndAsync())
    if (-not ($process.WaitForExit($patience) -and [Threading.Tasks.Task]::WaitAll($streams, $patience))) {
        Stop-Program $process
        throw "$Program $Arguments did not end, or left its output open."
    }
    $text = $streams[0].Result + $streams[1].Result
    if ($process.ExitCode -ne $Code -or $text -notmatch $Pattern) {
        throw "$Program $Arguments was to exit with $Code and print '$Pattern'. It exited with $($process.ExitCode) and printed: $text"
    }
}

function Test-Assumption([string] $Assumption, [scriptblock] $Check) {
    try {
        & $Check | Out-Null
        "held:   $Assumption"
    }
    catch {
        "FAILED: $Assumption"
        $_.Exception.Message.Trim() -split '\r?\n' | ForEach-Object { "        $_" }
    }
}

# The lines of a page's examples in one language, of those that match.
function Get-Example([string] $Page, [string] $Language, [string] $Pattern) {
    $blocks = [regex]::Matches((Get-Content -Raw "$Kit/$Page"), "(?ms)^``````$Language\r?\n(.*?)^``````") | ForEach-Object { $_.Groups[1].Value }
    $lines = @($blocks | Where-Object { $_ -match $Pattern } | ForEach-Object { $_.Trim() -split '\r?\n' })
    if (-not $lines) { throw "$Page has no such example." }
    $lines
}

# This also lets a virus scanner read the new program, before an example that counts on a quick start.
Test-Assumption 'The released binary starts, and finds the drive' {
    Invoke-Program disclock status 0 $Drive
}

Test-Assumption "Jobs take turns on an image, as in the README's example (in Git Bash)" {
    # The example's own build gives way to the released binary.
    $lines = (Get-Example README.md sh '--no-wait.*sample\.iso') -notmatch '^(dotnet|PATH=)'
    [IO.File]::WriteAllText("$work/example.sh", ($lines -join "`n") + "`n")
    $bash = [IO.Path]::GetFullPath("$(git --exec-path)/../../../bin/bash.exe")
    Invoke-Program $bash example.sh 0 '(?s)exit code 75.*my turn.*Nightly backup'
}

Test-Assumption "A mounted disc can be dismounted, locked through its device interface and read, as in the README's C# example, twice in a row" {
    [IO.Directory]::GetFileSystemEntries("$Drive\")
    1..2 | ForEach-Object { Invoke-Program "$Kit/example/example.exe" '' 0 'My Burner' }
}

Test-Assumption 'An unmodified program can use the disc under a turn, as in the examples of docs/windows.md' {
    # A whole disc would take too long to copy.
    $lines = Get-Example windows.md bat disclock | ForEach-Object { "$($_.Replace('D:', $First)) || exit /b 1" }
    Set-Content "$work/example.cmd" $lines -Encoding Ascii
    Invoke-Program cmd '/d /c .\example.cmd'
    if (-not (Get-ChildItem "$work/backup")) { throw 'xcopy copied nothing.' }
}

Test-Assumption 'A disc that is not announced stays unmounted, so the next lock needs no --unmount' {
    # The outer turn puts off the announcement that the dismount is owed.
    $inner = 'disclock run --pass-handle --unmount {0} -- cmd /c exit && disclock run --pass-handle {0} -- cmd /c exit' -f $Drive
    Invoke-Program disclock "run $Drive -c `"$inner`""
}

Test-Assumption "The driver's lock shows its name, denies other programs the disc, and ends when its holder is killed" {
    $holder = Start-Program disclock "hold --unmount --name Assumption $Drive"
    try {
        Read-Line $holder
        Invoke-Program disclock "run --no-wait $Drive -- cmd /c exit" 75 Assumption
        Invoke-Program cmd "/c dir $Drive\" 1
    }
    finally { Stop-Program $holder }
    Invoke-Program disclock "run --timeout 10 $Drive -- cmd /c dir $Drive\"
}

Test-Assumption 'A job keeps its lock when disclock is killed, and the lock ends with the job' {
    $run = Start-Program disclock "run $Drive -c `"echo started& set /p line=`""
    try {
        Read-Line $run
        Stop-Program $run
        Invoke-Program disclock "run --timeout 1 $Drive -- cmd /c exit" 75
    }
    finally { $run.StandardInput.Close() }
    Invoke-Program disclock "run --timeout 10 $Drive -- cmd /c exit"
}

Test-Assumption 'A mounted image answers MMC commands and counts no false change, so each serves two of them once' {
    $each = Start-Program disclock "each $First $Second -c `"echo %DISCLOCK_DISC% %DISCLOCK_LABEL%`""
    try {
        $served = ((Read-Line $each), (Read-Line $each) | Sort-Object) -join ', '
        if ($served -ne 'data FIRST, data SECOND') { throw "it served: $served" }
        $more = $each.StandardOutput.ReadLineAsync()
        if ($more.Wait(5000)) { throw "it ended, or served one again: $($more.Result)" }
    }
    finally { Stop-Program $each }
}

'That was all.'
