#!/usr/bin/env bash
# Installs the last commit as a stranger would, and runs the main job outside the checkout.
set -euo pipefail
checkout="$(cd "$(dirname "$0")/.." && pwd)"
python="${PYTHON:-python3}"
scratch="$(mktemp -d)"
trap 'rm -rf "$scratch"' EXIT
export BDRIS_CACHE="$scratch/cache" MINARI_DATASETS_PATH="$scratch/datasets"

git clone --quiet "$checkout" "$scratch/source"
mkdir -p "$scratch/home/agents"
cd "$scratch/home"
echo 'raise SystemExit("a folder of the user was imported")' | tee agents/__init__.py > solvers.py

echo "== a wheel, with no extra and the lowest Gymnasium"
"$python" -m venv "$scratch/base"
bin="$scratch/base/bin"
"$bin/pip" wheel --quiet --no-deps --wheel-dir "$scratch" "$scratch/source"
lowest="$(sed -n 's/.*"gymnasium>=\(.*\)".*/\1/p' "$checkout/pyproject.toml")"
"$bin/pip" install --quiet "$scratch"/*.whl "gymnasium==$lowest"
"$bin/python" "$checkout/examples/benchmark_a_policy.py"
"$bin/bdris" solve "$checkout/tests/samples/octave-hdf5.mat" --power-db 0 --out solutions.mat
"$bin/bdris" render --set episode_length=2
("$bin/bdris" demo 2>&1 || true) | grep -F 'pip install ".[train]"'
"$bin/python" -c '
from importlib.resources import files
assert all(files(name).joinpath("py.typed").is_file() for name in ("bdris_solvers", "bdris_env", "bdris_agents"))'

echo "== a git URL, with the extras"
"$python" -m venv "$scratch/full"
bin="$scratch/full/bin"
minari="$(sed -n 's/.*"minari\[hdf5\]>=\([^"]*\)".*/\1/p' "$checkout/pyproject.toml")"
"$bin/pip" install --quiet "${TORCH:-torch}" pytest "gymnasium==$lowest" "minari==$minari" \
  "bdris-env[train,data,tune] @ git+file://localhost$scratch/source"
"$bin/python" -c 'import sys; from bdris_agents._cli import main; sys.exit(main())' demo --steps 20000 --episodes 2
"$bin/bdris" evaluate BDRIS-Stale-v0 --policy pretrained --episodes 1
"$bin/bdris" evaluate BDRIS-Traffic-v0 --policy pretrained --episodes 1
"$bin/bdris" collect BDRIS-IID-v0 --dataset mine --episodes 1
"$bin/pytest" --quiet "$scratch/source/tests/env" "$scratch/source/tests/test_stored_formats.py"
