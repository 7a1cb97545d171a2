# shellcheck shell=bash
# The Debian packages that the chores need. None that is installed may start a service.

readonly BUILD_PACKAGES=(g++ cmake ninja-build ccache libabsl-dev libfmt-dev libfast-float-dev
  libxxhash-dev libmimalloc-dev libssl-dev libfabric-dev libedit-dev liblua5.1-0-dev liblzf-dev
  libisal-dev liburing-dev libmicrohttpd-dev libcli11-dev libre2-dev)
readonly PACKAGING_PACKAGES=("${BUILD_PACKAGES[@]}" dpkg-dev)
# shellcheck disable=SC2034  # read by the chores
readonly TEST_PACKAGES=("${PACKAGING_PACKAGES[@]}" catch2 libhiredis-dev redis-tools openssl python3)

# shellcheck disable=SC2034  # read by the chores
readonly MIRROR=${DEBIAN_MIRROR:-http://deb.debian.org}
readonly UNPACKED=$ROOT/build/unpacked

is_debian() {
  grep -qsx 'ID=debian' /etc/os-release
}

is_installed() {
  dpkg-query --show --showformat '${db:Status-Status}\n' "$1" 2>/dev/null | grep -qx installed
}

apt_get_as_root() {
  local command=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300 "$@")
  if ((EUID != 0)); then command=(sudo "${command[@]}"); fi
  "${command[@]}" >&2
}

# need_packages PACKAGE...: installs those that are missing.
need_packages() {
  if ! is_debian; then
    echo "dev: this is not Debian, so nothing is installed. Needed, by Debian's names: $*" >&2
    return
  fi
  local package missing=()
  for package in "$@"; do
    is_installed "$package" || missing+=("$package")
  done
  if ((${#missing[@]} == 0)); then return; fi

  echo "dev: installing ${missing[*]}" >&2
  if ((EUID != 0)) && ! command -v sudo >/dev/null; then
    echo "dev: there is no sudo; as root, run: apt-get install ${missing[*]}" >&2
    exit 1
  fi
  # The lists may be absent or stale. One unreachable source need not stop the installation.
  apt_get_as_root update || true
  apt_get_as_root install --yes --no-install-recommends "${missing[@]}"
}

# Puts Debian's Redis first in PATH. The redis-server package would start a service, and its program
# is only a link to one from redis-tools that acts on the name it is called by.
provide_redis_server() {
  local program
  if ! program=$(PATH=/usr/bin:$PATH command -v redis-check-rdb); then
    echo "dev: redis-check-rdb, from redis-tools, is not installed" >&2
    exit 1
  fi
  mkdir -p "$ROOT/build/bin"
  ln -sf "$program" "$ROOT/build/bin/redis-server"
  export PATH=$ROOT/build/bin:$PATH
}

# Downloads into the current folder. The system's lists may be absent or stale, and only root can
# renew them, so the second attempt makes lists of its own.
download_packages() {
  local options=(-qq -o Acquire::Retries=3 -o "APT::Sandbox::User=$(id -un)")
  if apt-get "${options[@]}" download "$@" 2>/dev/null; then return; fi
  mkdir -p lists/partial cache
  options+=(-o "Dir::State::Lists=$PWD/lists" -o "Dir::Cache=$PWD/cache")
  apt-get "${options[@]}" update || true
  apt-get "${options[@]}" download "$@"
}

# unpack_packages PACKAGE...: puts the files of those that are not there yet under build/unpacked/,
# as in build/unpacked/usr/bin/promtool. This is for packages that would start a service: it runs
# none of their scripts, leaves out what they depend on, and needs no root.
unpack_packages() (
  local package folder missing=() finished=$UNPACKED/.finished
  for package in "$@"; do
    [[ -e $finished/$package ]] || missing+=("$package")
  done
  if ((${#missing[@]} == 0)); then return; fi
  if ! is_debian; then
    echo "dev: this is not Debian, so nothing is unpacked. Wanted, by Debian's names: $*" >&2
    return
  fi

  echo "dev: unpacking ${missing[*]}" >&2
  mkdir -p "$finished"
  folder=$(mktemp --directory) || exit
  trap 'rm -rf "$folder"' EXIT
  cd "$folder" || exit
  download_packages "${missing[@]}" >&2 || exit
  for package in "${missing[@]}"; do
    dpkg-deb --extract "$package"_*.deb "$UNPACKED" || exit
    touch "$finished/$package"
  done
)
