# shellcheck shell=bash
# The tests against Redis 8.8 and Valkey 9.1. Debian has neither, so they come from conda-forge.

readonly REFEREES=$ROOT/build/referees

# provide_referee VARIABLE PACKAGE VERSION [PROGRAM]: exports the path of the package's program as
# VARIABLE, unless that is set already. Each package has a prefix of its own, since their files may
# collide.
provide_referee() {
  if [[ -n ${!1:-} ]]; then return; fi
  local prefix=$REFEREES/$2-$3
  if [[ ! -e $prefix/.finished ]]; then
    if ! command -v micromamba >/dev/null; then
      echo "dev: $2 $3 comes from conda-forge, and micromamba is not in PATH." \
        "Install micromamba, or set $1 to the path of that program." >&2
      exit 1
    fi
    echo "dev: installing $2 $3" >&2
    rm -rf "$prefix"
    micromamba create --quiet --yes --prefix "$prefix" --override-channels -c conda-forge \
      "$2==$3" >&2
    touch "$prefix/.finished"
  fi
  export "$1=$prefix/bin/${4:-$2}"
}

# Sets SPILLWAY_REDIS8 and SPILLWAY_VALKEY9.
provide_referees() {
  provide_referee SPILLWAY_REDIS8 redis-server 8.8.0
  provide_referee SPILLWAY_VALKEY9 valkey-server 9.1.0
}

chore_referees() {
  local filter filters=()
  for filter in "${@:-}"; do filters+=("${filter}[referees]"); done
  need_packages "${TEST_PACKAGES[@]}"
  provide_referees
  provide_referee SPILLWAY_REDIS_PY redis-py 7.4.0 python
  build_release ON integration_test
  "$RELEASE/tests/integration_test" "$(IFS=, && echo "${filters[*]}")"
}
