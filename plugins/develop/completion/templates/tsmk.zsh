# Completion for tsmk. In ~/.zshrc, after compinit: eval "$(tsmk completion t=zsh)"
_tsmk() {
  local -a candidates=("${(@f)$(tsmk completion t=words 2>/dev/null)}")
  local found=1
  compadd -- ${candidates:#*=} && found=0
  compadd -S '' -- ${(M)candidates:#*=} && found=0
  (( found == 0 )) || _files
}
compdef _tsmk tsmk
