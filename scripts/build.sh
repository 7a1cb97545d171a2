# shellcheck shell=bash
# Configuring, compiling and running what was built.

readonly RELEASE=$ROOT/build/release
readonly SANITIZE=$ROOT/build/sanitize
readonly JOBS=${JOBS:-$(nproc)}

# With these and the prefix map below, checkouts at different paths share their compiled objects.
export CCACHE_BASEDIR=$ROOT CCACHE_NOHASHDIR=1

# configure FOLDER [CMAKE_OPTION...]
configure() {
  cmake -S "$ROOT" -B "$1" -G Ninja --log-level=WARNING \
    -DCMAKE_CXX_FLAGS="-ffile-prefix-map=\"$ROOT/\"= ${CXXFLAGS:-}" "${@:2}" >/dev/null
}

# compile FOLDER [TARGET...]
compile() {
  ninja -C "$1" -j "$JOBS" "${@:2}"
}

# build_release WITH_TESTS [TARGET...]: every chore uses the same flags, so none recompiles
# another's work. Warnings are errors, except that those of a compiler other than the project's must
# not keep anyone from running the server.
build_release() {
  local werror=$1
  if [[ $("${CXX:-c++}" -dumpversion) == 12 ]]; then werror=ON; fi
  configure "$RELEASE" -DCMAKE_BUILD_TYPE=Release -DSPILLWAY_TESTS="$1" -DSPILLWAY_WERROR="$werror"
  compile "$RELEASE" "${@:2}"
}

# build_sanitized TARGET...
build_sanitized() {
  configure "$SANITIZE" -DCMAKE_BUILD_TYPE=Debug -DSPILLWAY_SANITIZE=ON
  compile "$SANITIZE" "$@"
}

# run_ctest FOLDER [CTEST_OPTION...]
run_ctest() {
  ctest --test-dir "$1" --parallel "$JOBS" --output-on-failure --no-tests=error "${@:2}"
}

# run_python MODULE [ARGUMENT...]
run_python() {
  PYTHONPATH=$ROOT python3 -B -m "$@"
}
