# completions.zsh FOLDER LINE: types LINE and a tab into an interactive zsh, and prints what that completes to.
zmodload zsh/zpty
zpty shell zsh -f -i
zpty -w shell "fpath=($1 \$fpath); autoload compinit; compinit -u -D; show() { print -r \"<<\$BUFFER>>\" }; zle -N show; bindkey '^T' show; print READY\$?"
zpty -r shell output '*READY0*'
zpty -w -n shell "$2"$'\t\C-t'
zpty -r shell output '*<<disclock*>>*'
print -r -- ${${output##*<<}%%>>*}
zpty -d shell
