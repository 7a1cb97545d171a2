# shellcheck shell=bash
# Format, static analysis and warnings. Every check runs, so that one pass shows all findings.

readonly LINT=$ROOT/build/lint

project_files() {
  find . \( -path ./build -o -name .git -o -name .cache \) -prune -o -type f -printf '%P\n' | sort
}

lint_cpp() {
  local status=0
  clang-format-19 --dry-run --Werror "$@" || status=1
  configure "$LINT" -DCMAKE_BUILD_TYPE=Debug -DCMAKE_UNITY_BUILD=OFF || return
  run_python scripts.tidy --build "$LINT" --jobs "$JOBS" "$@" || status=1
  return "$status"
}

lint_python() {
  local status=0
  flake8 --max-line-length 100 "$@" || status=1
  mypy --strict --no-error-summary --cache-dir "$LINT/mypy" "$@" || status=1
  return "$status"
}

lint_javascript() {
  "$NODE_PATH/.bin/biome" ci --error-on-warnings --colors off --indent-style space \
    --line-width 100 "$@" >/dev/null
}

lint_php() {
  local file status=0
  for file in "$@"; do php -d display_errors=stderr -l "$file" >/dev/null || status=1; done
  return "$status"
}

# lint_files FILE...: paths are relative to the root.
lint_files() {
  local file cpp=() shell=() python=() javascript=() ruby=() php=() packages=() status=0
  for file in "$@"; do
    case $file in
      *.cpp | *.h) cpp+=("$file") ;;
      *.sh | dev | .ci/run | packaging/p*inst | packaging/p*rm) shell+=("$file") ;;
      *.py) python+=("$file") ;;
      *.js) javascript+=("$file") ;;
      *.rb) ruby+=("$file") ;;
      *.php) php+=("$file") ;;
    esac
  done
  ((${#cpp[@]} == 0)) || packages+=("${TEST_PACKAGES[@]}" clang-format-19 clang-tidy-19 python3)
  ((${#shell[@]} == 0)) || packages+=(shellcheck)
  ((${#python[@]} == 0)) || packages+=(flake8 mypy)
  ((${#ruby[@]} == 0)) || packages+=(rubocop)
  need_packages "${packages[@]}"
  ((${#javascript[@]} == 0)) || provide_node_modules
  ((${#php[@]} == 0)) || provide_php

  ((${#shell[@]} == 0)) || shellcheck --external-sources "${shell[@]}" || status=1
  ((${#python[@]} == 0)) || lint_python "${python[@]}" || status=1
  ((${#javascript[@]} == 0)) || lint_javascript "${javascript[@]}" || status=1
  ((${#ruby[@]} == 0)) || rubocop --cache false --format quiet "${ruby[@]}" || status=1
  ((${#php[@]} == 0)) || lint_php "${php[@]}" || status=1
  ((${#cpp[@]} == 0)) || lint_cpp "${cpp[@]}" || status=1
  return "$status"
}

chore_lint() {
  local files listing
  if (($# > 0)); then
    listing=$(realpath --canonicalize-existing --relative-to "$ROOT" "$@")
  else
    listing=$(cd "$ROOT" && project_files)
  fi
  mapfile -t files <<<"$listing"
  cd "$ROOT" || exit
  lint_files "${files[@]}"
  run_python scripts.layers src
  # Some of GCC's warnings need the optimiser. The tests then reuse this build.
  if (($# == 0)); then build_release ON; fi
  echo "lint: no findings"
}
