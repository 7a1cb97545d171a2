#!/usr/bin/env bash
# The image's health check. It asks the kernel where the server listens, and takes any reaction to
# PING as health, so that it needs neither the port nor the password.
set -euo pipefail

fail() {
  echo "$1"
  exit 1
}

pid=$(pidof -s spillway-server redis-server spillway-memory) || fail "no server is running"

# In a container even root sees only the sockets of its own processes.
as_owner=()
read -r user group < <(stat -c '%u %g' "/proc/$pid")
if ((EUID != user)); then as_owner=(setpriv --reuid "$user" --regid "$group" --clear-groups); fi

# The listener with the lowest descriptor is for clients; that for metrics is opened later.
read -r _ kind address < <(
  "${as_owner[@]}" ss --no-header --listening --numeric --processes --tcp --unix |
    sed -nE "s/^(\S+) +(\S+ +){3}(\S+) .*pid=$pid,fd=([0-9]+).*/\4 \1 \3/p" | sort -n
) || fail "the server is not listening"

# A memory node knows no PING, and would log each attempt.
if [[ $(<"/proc/$pid/comm") == spillway-memory ]]; then exit 0; fi

if [[ $kind == tcp ]]; then
  host=${address%:*}
  target=(-h "${host//[][]/}" -p "${address##*:}")
else
  target=(-s "$address")
fi
status=0
reply=$("${as_owner[@]}" timeout 5 redis-cli "${target[@]}" ping 2>&1) || status=$?
((status != 124)) || fail "no reply from $address within 5 seconds"
[[ $reply != "Could not connect"* ]] || fail "$reply"
echo "$reply"
