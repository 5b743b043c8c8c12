# Completion for tsmk. In ~/.config/fish/config.fish: tsmk completion t=fish | source
complete --command tsmk --arguments '(tsmk completion t=words 2>/dev/null)'
