# shellcheck shell=bash
# bash completion for disclock. The command itself lists its verbs, its options and the drives present.

_disclock() {
    local word=${COMP_WORDS[COMP_CWORD]} line index
    for ((index = 1; index < COMP_CWORD; index++)); do
        [[ ${COMP_WORDS[index]} == -- ]] || continue
        if declare -F _command_offset >/dev/null; then
            _command_offset $((index + 1))
        elif ((COMP_CWORD == index + 1)); then
            mapfile -t COMPREPLY < <(compgen -c -- "$word")
        fi
        return
    done

    line="${COMP_WORDS[*]:1:COMP_CWORD-1} $word"
    COMPREPLY=()
    while IFS= read -r candidate; do
        # Options are offered only after a dash. Where nothing is offered, bash offers files, such as images.
        [[ -n $candidate && $candidate == "$word"* && ($word == -* || $candidate != -*) ]] && COMPREPLY+=("$candidate")
    done < <(disclock "[suggest:${#line}]" "$line" 2>/dev/null)
    return 0
}

complete -o default -F _disclock disclock
