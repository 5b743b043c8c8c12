#!/bin/sh
# The release {{name}}, as one file. It takes the commands of bin/{{name}}, or "extract FOLDER".
name={{name}}
build={{build}}

fail() {
  printf '%s: %s\n' "$name" "$1" >&2
  exit 1
}

unpack() {
  command -p mkdir -p -- "$1" || fail "cannot make $1. Choose another folder, or set RELEASE_STATE_DIR."
  command -p tail -n +{{line}} -- "$0" | command -p gzip -t 2>/dev/null &&
    command -p tail -n +{{line}} -- "$0" | command -p gzip -dc | (CDPATH='' cd -- "$1" && command -p tar xf -)
}

if [ "$1" = extract ]; then
  [ $# -eq 2 ] || fail "extract takes one argument, FOLDER."
  unpack "$2" || fail "cannot unpack $0. Is it damaged, or the disk full?"
  exit
fi

# Logs and data stay in one place, whichever build runs.
data=${XDG_DATA_HOME:-${HOME:+$HOME/.local/share}}
RELEASE_STATE_DIR=${RELEASE_STATE_DIR:-${data:+$data/$name}}
[ -n "$RELEASE_STATE_DIR" ] || fail "HOME is not set. Set RELEASE_STATE_DIR to a folder to unpack into."
export RELEASE_STATE_DIR
root=$RELEASE_STATE_DIR/builds/$build
if [ ! -x "$root/bin/$name" ]; then
  draft=$root.$$
  unpack "$draft/$build" || { command -p rm -rf -- "$draft"; fail "cannot unpack $0. Is it damaged, or the disk full?"; }
  # This fails if another run was first, whose copy is as good.
  command -p mv -- "$draft/$build" "${root%/*}/" 2>/dev/null
  command -p rm -rf -- "$draft"
fi

if [ $# -eq 0 ]; then
  if [ -t 0 ]; then set -- console; else set -- foreground; fi
fi
exec "$root/bin/$name" "$@"
