# Completion for tsmk. In ~/.bashrc: eval "$(tsmk completion t=bash)"
_tsmk() {
  local line=${COMP_LINE:0:COMP_POINT} word candidate
  word=${line##*[[:space:]]}
  # Bash replaces only what follows the last "=" or ":".
  local kept=${word%"${word##*[=:]}"}
  COMPREPLY=()
  while IFS= read -r candidate; do
    [[ $candidate == "$word"* ]] && COMPREPLY+=("$(printf %q "${candidate#"$kept"}")")
  done < <(tsmk completion t=words 2>/dev/null)
  [[ ${#COMPREPLY[@]} == 1 && $COMPREPLY == *= ]] && compopt -o nospace 2>/dev/null
  return 0
}
complete -o default -F _tsmk tsmk
