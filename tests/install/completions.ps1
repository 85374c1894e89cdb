# Prints what PowerShell offers at the end of a line.
param($Completer, $Line)
. $Completer
(TabExpansion2 $Line $Line.Length).CompletionMatches.CompletionText
