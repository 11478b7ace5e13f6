# shellcheck shell=bash
# Completion for bash. The program lists its own commands, options, shapes and keys, so they are never out of date.
_subray() {
  local line=${COMP_LINE:0:COMP_POINT} words
  # Bash's own words are split at = and :.
  read -ra words <<<"$line"
  [[ $line != *[[:space:]] ]] || words+=("")
  mapfile -t COMPREPLY < <("${words[0]/#\~/$HOME}" --complete "${words[@]:1}" 2>/dev/null)
  if [[ ${COMPREPLY[0]:-} == *[=.]* ]]; then compopt -o nospace 2>/dev/null; fi
  # Bash replaces only what follows the last of those.
  local word=${words[-1]}
  local kept=${word%"${word##*[=:]}"}
  if [[ $COMP_WORDBREAKS == *=* ]]; then COMPREPLY=("${COMPREPLY[@]#"$kept"}"); fi
}
complete -o default -F _subray subray
