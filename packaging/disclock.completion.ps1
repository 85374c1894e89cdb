# PowerShell completion for disclock. Dot-source it from your profile.
# The command itself lists its verbs, its options and the drives present.

Register-ArgumentCompleter -Native -CommandName disclock -ScriptBlock {
    param($word, $command, $cursor)

    $before = @($command.CommandElements | Select-Object -Skip 1 | Where-Object { $_.Extent.EndOffset -lt $cursor } | ForEach-Object { $_.Extent.Text })
    if ($before -contains '--') { return }

    $line = "$before $word"
    disclock "[suggest:$($line.Length)]" $line |
        Where-Object { $_ -and $_.StartsWith($word, 'OrdinalIgnoreCase') -and ($word.StartsWith('-') -or -not $_.StartsWith('-')) } |
        ForEach-Object { [System.Management.Automation.CompletionResult]::new($_) }
}
