#!/usr/bin/env sh
# Stands in for the shell when tsmk asks a package manager how it starts a script. It runs nothing, and prints a
# mark, its two arguments and its environment, each ended by a zero byte.
printf '\0tsmk-report\0%s\0%s\0' "$1" "$2"
exec env -0
