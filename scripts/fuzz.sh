# shellcheck shell=bash
# The libFuzzer targets of tests/fuzz/.

readonly FUZZ=$ROOT/build/fuzz
# Leaks are looked for once, at the end: after each input that would take most of the time.
readonly FUZZ_LIMITS=(-timeout=60 -rss_limit_mb=2500 -malloc_limit_mb=1024 -detect_leaks=0)
# Without these, the inputs of a seeded pass would depend on addresses and on time.
readonly FUZZ_SEEDED=(-seed=1 -use_cmp=0 -use_memmem=0 -entropic=0 -reload=0)

# fuzz_target PROGRAM TARGET [FLAG...]: prints one line, or else why the target has failed.
fuzz_target() (
  local log=$FUZZ/logs/$2.log
  mkdir -p "$FUZZ/logs" "$FUZZ/findings"
  # On a disk, the targets with files would spend their time in syncs.
  TMPDIR=$(mktemp --directory --tmpdir=/dev/shm 2>/dev/null || mktemp --directory) || exit
  trap 'rm -rf "$TMPDIR"' EXIT
  ulimit -f $((256 * 1024))
  export TMPDIR UBSAN_OPTIONS=print_stacktrace=1
  if "$1" "$2" "${FUZZ_LIMITS[@]}" "-artifact_prefix=$FUZZ/findings/$2-" "${@:3}" >"$log" 2>&1; then
    printf '%-12s %s\n' "$2" "$(grep -a DONE "$log")"
  else
    grep -avE '^(#[0-9]|INFO: |Base64: )' "$log" | cut -c -500 | tail -n 80
    echo "fuzz: $2 has failed. To repeat it: $1 $2 FILE, with the file that is named above"
    exit 1
  fi
)

build_guided_fuzzer() {
  need_packages clang-19 llvm-19  # the second names the functions in a report
  configure "$FUZZ" -DCMAKE_CXX_COMPILER=clang++-19 -DSPILLWAY_SANITIZE=ON -DCMAKE_BUILD_TYPE=Fuzz \
    -DCMAKE_CXX_FLAGS_FUZZ="-O1 -gline-tables-only -fsanitize=fuzzer-no-link"
  compile "$FUZZ" spillway-fuzz
}

chore_fuzz() {
  local seconds=300 program=$FUZZ/spillway-fuzz seeded=false runs target targets status=0
  if [[ ${1:-} == --seeded ]]; then
    seeded=true program=$SANITIZE/spillway-fuzz
    shift
  elif [[ ${1:-} == --seconds && ${2:-} =~ ^[1-9][0-9]*$ ]]; then
    seconds=$2
    shift 2
  fi
  if [[ " $*" == *" -"* ]]; then
    echo "usage: ./dev fuzz [--seconds N | --seeded] [TARGET...], where N is at least 1" >&2
    exit 2
  fi
  need_packages "${TEST_PACKAGES[@]}" libclang-rt-19-dev
  if $seeded; then build_sanitized spillway-fuzz; else build_guided_fuzzer; fi

  targets=("$@")
  if (($# == 0)); then mapfile -t targets < <("$program" --list); fi
  for target in "${targets[@]}"; do
    if ! "$program" --list | grep -xF -- "$target" >/dev/null; then
      echo "fuzz: there is no target $target, but: $("$program" --list | xargs)" >&2
      exit 2
    fi
  done
  for target in "${targets[@]}"; do
    if $seeded; then
      case $target in
        config | data_file | handshake | primary) runs=100 ;; # each input takes milliseconds
        *) runs=600 ;;
      esac
      fuzz_target "$program" "$target" "${FUZZ_SEEDED[@]}" "-runs=$runs" || status=1
    else
      mkdir -p "$FUZZ/corpus/$target"
      fuzz_target "$program" "$target" "-max_total_time=$seconds" "$FUZZ/corpus/$target" || status=1
    fi
  done
  return "$status"
}
