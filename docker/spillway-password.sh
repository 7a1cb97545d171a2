#!/usr/bin/env bash
# Prints the password that a server and its memory nodes share: $SPILLWAY_REMOTE_PASSWORD, or else a
# random one, which the first container to ask leaves for the others in a volume.
set -euo pipefail

readonly FILE=${1:-/secrets/remote-password}

if [[ -n ${SPILLWAY_REMOTE_PASSWORD:-} ]]; then
  printf '%s\n' "$SPILLWAY_REMOTE_PASSWORD"
  exit
fi

umask 077
exec 3>>"$FILE"
flock 3 # the containers start together
if [[ ! -s $FILE ]]; then head -c 24 /dev/urandom | base64 >&3; fi
cat "$FILE"
