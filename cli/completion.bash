# Completion for dasfctl and dasfd. Commands and options are read from their --help.
# shellcheck shell=bash

_dasf() {
    local program=$1 typed=$2 before=$3 words
    case $before in
    --node | --nodes | -n | --channel | --rate)
        compopt +o default 2>/dev/null
        return
        ;;
    --task)
        compopt +o default 2>/dev/null
        mapfile -t COMPREPLY < <(compgen -W 'components estimate classes blinks speech' -- "$typed")
        return
        ;;
    -c | --config | -o | --output | --trace | --keep) return ;;
    esac
    if [[ ${program##*/} == dasfd ]]; then
        words=$("$program" --help | grep -oE -- '^ +(-., )?--[a-z]+' | grep -oE -- '--[a-z]+')
    elif ((COMP_CWORD == 1)); then
        words="$("$program" --help | awk '/^  [a-z]/ { print $1 }') --help --version"
    elif [[ $typed == -* ]]; then
        words=$("$program" "${COMP_WORDS[1]}" --help 2>/dev/null | grep '^  -' | grep -oE -- '--[a-z]+')
    elif [[ ${COMP_WORDS[1]} == demo ]]; then
        compopt +o default 2>/dev/null
        words=speech
    fi
    mapfile -t COMPREPLY < <(compgen -W "${words:-}" -- "$typed")
}

complete -o default -F _dasf dasfctl dasfd
