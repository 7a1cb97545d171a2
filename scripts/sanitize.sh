# shellcheck shell=bash
# Tests under AddressSanitizer and UBSan. The unit tests are instrumented themselves. For the others
# only the programs are, and the release build's tests drive them.

# The folders of integration tests that run by default. The others move too much data for an
# unoptimised server, or measure memory that the sanitizer's allocator distorts.
readonly SANITIZE_FOLDERS=(redis-compat-tests/{acl,commands,config,connections,scripting}
  integration/{injection,tls,tool})

chore_sanitize() {
  need_packages "${TEST_PACKAGES[@]}"
  provide_redis_server
  build_release ON integration_test
  build_sanitized spillway-server spillway-memory spillway-tool
  export UBSAN_OPTIONS=print_stacktrace=1 SPILLWAY_SERVER=$SANITIZE/spillway-server \
    SPILLWAY_NODE=$SANITIZE/spillway-memory SPILLWAY_TOOL=$SANITIZE/spillway-tool
  if (($# > 0)); then
    "$RELEASE/tests/integration_test" "$(IFS=, && echo "${*/%/~[referees]}")"
    return
  fi
  build_sanitized unit_tests
  run_ctest "$SANITIZE" --label-regex '^unit$'
  run_ctest "$RELEASE" --tests-regex "^($(IFS='|' && echo "${SANITIZE_FOLDERS[*]}"))\$"
}
