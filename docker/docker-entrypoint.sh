#!/usr/bin/env bash
# Runs what Redis's image would be given. Every path ends in exec, so that the server is process 1
# and gets the SIGTERM of `docker stop`.
set -euo pipefail

readonly AS_REDIS=(setpriv --reuid redis --regid redis --clear-groups --no-new-privs)

# A directory mounted from the host is often root's. A read-only file in it is no reason to stop:
# the server says so itself if it cannot write.
claim_working_directory() {
  [[ $PWD != / ]] || return 0
  find . ! -user redis -exec chown --no-dereference redis:redis {} + || true
}

exec_without_root() {
  if ((EUID != 0)); then exec "$@"; fi
  if ! "${AS_REDIS[@]}" true 2>/dev/null; then
    echo "${0##*/}: staying root, for lack of the capabilities SETUID and SETGID" >&2
    exec "$@"
  fi
  claim_working_directory
  exec "${AS_REDIS[@]}" "$@"
}

case ${1:--} in
  -* | *.conf) set -- spillway-server "$@" ;;
esac

case ${1##*/} in
  redis-server | redis-sentinel | spillway-server | spillway-memory) exec_without_root "$@" ;;
  # Debian's sh would stay process 1 and swallow SIGTERM; bash gives way to its last command.
  # xpg_echo keeps the meaning that backslashes have in sh's echo.
  sh) exec bash --posix -O xpg_echo "${@:2}" ;;
  *) exec "$@" ;;
esac
