#!/bin/sh
# Starts and controls this release. Run it without arguments for the commands.
self=$0
case $self in */*) ;; *) self=./$self ;; esac
while [ -h "$self" ]; do
  target=$(command -p readlink -- "$self") || exit 1
  case $target in /*) self=$target ;; *) self=${self%/*}/$target ;; esac
done
root=$(CDPATH='' cd -P -- "${self%/*}/.." && pwd -P) || exit 1

fail() {
  printf '%s: %s\n' "${self##*/}" "$1" >&2
  exit 1
}

[ -r "$root/releases/current" ] || fail "cannot read $root/releases/current. Link to this script, and do not copy it."
{ read -r version; read -r runtime; } <"$root/releases/current"
control=$root/releases/$version/tsmk/control.cjs
[ -f "$control" ] || fail "$control is missing. Unpack the release again."
if [ -n "$runtime" ]; then
  node=$root/$runtime/bin/node
  [ -x "$node" ] || fail "$node is missing or cannot be run. Unpack the release again."
else
  node=$(command -v node) || fail "this release holds no runtime, and no node is on the PATH. Install Node."
fi

# These are meant for the application, which gets them back, and not for its supervisor.
[ -z "${NODE_OPTIONS+set}" ] || export TSMK_APP_NODE_OPTIONS="$NODE_OPTIONS"
[ -z "${NODE_EXTRA_CA_CERTS+set}" ] || export TSMK_APP_NODE_EXTRA_CA_CERTS="$NODE_EXTRA_CA_CERTS"
unset NODE_OPTIONS NODE_EXTRA_CA_CERTS NODE_UNIQUE_ID

exec "$node" "$control" "$@"
