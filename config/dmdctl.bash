# Completion for dmdctl. It reads the commands and options from --help, so it is never out of date.
# shellcheck shell=bash

_dmdctl() {
    local word=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]} commands candidate choices
    commands=$("$1" --help | sed -n '/^Commands:/,/^$/s/^  \([a-z-]*\( [a-z][a-z]*\)\{0,1\}\)  .*/\1/p')

    # The command so far: the longest that the words typed begin with, options aside.
    local command=
    for candidate in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
        candidate=${command:+$command }$candidate
        if [[ $'\n'$commands$'\n' == *$'\n'"$candidate"[$' \n']* ]]; then command=$candidate; fi
    done

    case $previous in
    --model) choices=$("$1" models | grep -o '^dlp[0-9a-z]*') ;;
    --role) choices='observer operator admin' ;;
    --pattern) choices='checkerboard cross grid on off' ;;
    --trigger) choices='free start step' ;;
    --key | --socket | -o) choices= ;;
    *)
        if [[ $word == -* ]]; then
            # shellcheck disable=SC2086 # a command may be two words
            choices=$("$1" $command --help | grep -oE '^  (-[a-z], )?--[a-z-]+' | grep -oE -- '--[a-z-]+')
        else
            choices=$(sed -n "s/^${command:+$command }\([a-z-]*\).*/\1/p" <<<"$commands" | uniq)
        fi
        ;;
    esac
    mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}

complete -o default -F _dmdctl dmdctl
