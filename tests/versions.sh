#!/usr/bin/env bash
# Tests the base package on the lowest and the newest dependencies, on each Numba that the fast kernels
# accept, and with plain kernels. Two of these run at a time. Name some to run only those.
set -euo pipefail
cd "$(dirname "$0")/.."
export OMP_NUM_THREADS=1 PYTHON="${PYTHON:-python3}"

# What needs no extra.
TESTS=(tests/solvers tests/env tests/agents/cli/test_base_install.py)
for name in containers contracts oracle vector views outside_objective outside_part levels gradient_rule fixed_channels limits; do
  TESTS+=(--ignore-glob "*/test_$name.py")
done

install() {  # PYTHON REQUIREMENT...
  "$1" -m venv --clear "$own/env" &&
    "$own/env/bin/pip" install --quiet --only-binary :all: "$SCRATCH"/*.whl pytest moviepy "${@:2}"
}

# conda-forge has each new Python first. Elsewhere, take those that are installed.
pythons_from_the_newest() {
  for minor in $(seq 20 -1 12); do
    if command -v micromamba > /dev/null &&
      micromamba create --yes --quiet --prefix "$own/python3.$minor" -c conda-forge "python=3.$minor" &> /dev/null; then
      "$@" "$own/python3.$minor/bin/python" && return
    elif "python3.$minor" -c '' 2> /dev/null; then
      "$@" "python3.$minor" && return
    fi
  done
  "$@" "$PYTHON"
}

check() {
  own="$SCRATCH/$1"
  mkdir "$own"
  export NUMBA_CACHE_DIR="$own/cache"
  local python="$own/env/bin/python" tests=(tests/solvers/numerics/test_kernels.py)
  case "$1" in
    lowest)
      mapfile -t lowest < <(sed -n '/^dependencies/,/^]/s/^ *"\([^;]*\)>=\([^;]*\)",$/\1==\2/p' pyproject.toml)
      install "$PYTHON" "${lowest[@]}"
      tests=("${TESTS[@]}") ;;
    newest)
      pythons_from_the_newest install
      tests=("${TESTS[@]}") ;;
    plain)
      python=.venv/bin/python
      export BDRIS_PLAIN_NUMBA=1 ;;
    *) install "$PYTHON" "numba==$1" ;;
  esac
  "$python" -c 'import sys, numba, numpy; print("Python", sys.version, "Numba", numba.__version__, "NumPy", numpy.__version__)'
  "$python" tests/kernel_results.py "$SCRATCH/results.json"
  # -P keeps the checkout off the path, so that the installed wheel is tested.
  "$python" -P -m pytest --quiet -p no:cacheprovider --basetemp "$own/tmp" "${tests[@]}"
  rm -rf "$own"
}

if [ "${1:-}" = --one ]; then
  check "$2"
  exit
fi

SCRATCH="$(mktemp -d)"
export SCRATCH
trap 'rm -rf "$SCRATCH"' EXIT
git ls-files -z --cached --others --exclude-standard | tar --null --files-from - -c | tar -x --one-top-level="$SCRATCH/source"
.venv/bin/pip wheel --quiet --no-deps --wheel-dir "$SCRATCH" "$SCRATCH/source"
.venv/bin/python tests/kernel_results.py > "$SCRATCH/results.json"
if [ $# = 0 ]; then
  read -ra tested < <(.venv/bin/python -c 'from bdris_solvers._numerics.runtime import TESTED_NUMBA; print(*TESTED_NUMBA)')
  set -- plain lowest newest "${tested[@]}"
fi
# shellcheck disable=SC2016  # the inner shell expands these
printf '%s\n' "$@" | xargs -P 2 -n 1 bash -c \
  'log="$(tests/versions.sh --one "$0" 2>&1)"; status=$?; printf "== %s\n%s\n" "$0" "$log"; exit $status'
