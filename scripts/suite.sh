# shellcheck shell=bash
# Redis's own test suite. It is taken from Debian's source package and is no part of this project.

readonly SUITE=$ROOT/build/suite

# Uses apt with sources and state of its own, which needs no root and leaves the system's alone.
fetch_redis_suite() (
  local apt=$SUITE/apt
  local key='[signed-by=/usr/share/keyrings/debian-archive-keyring.gpg]'
  local options=(-qq -o "Dir::Etc::SourceList=$apt/sources.list" -o "Dir::Etc::SourceParts=$apt/parts"
    -o "Dir::State::Lists=$apt/lists" -o "Dir::Cache=$apt/cache" -o Acquire::Retries=3
    -o "APT::Sandbox::User=$(id -un)")
  echo "dev: fetching Redis's test suite" >&2
  rm -rf "$apt"
  mkdir -p "$apt"/{parts,lists/partial,cache/archives/partial}
  cd "$apt" || exit
  printf 'deb-src %s %s main\n' "$key" "$MIRROR/debian bookworm" \
    "$key" "$MIRROR/debian-security bookworm-security" >sources.list
  apt-get "${options[@]}" update
  apt-get "${options[@]}" source redis >/dev/null
  mv redis-*/tests "$SUITE/tests"
  rm -rf "$apt"
)
