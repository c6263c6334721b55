#!/usr/bin/env bash
# Runs tests/libraries against the real libraries. They get an environment of their own on top of .venv.
set -euo pipefail
cd "$(dirname "$0")/.."
packages='import sysconfig; print(sysconfig.get_path("purelib"))'
python=.venv/libraries/bin/python

.venv/bin/python -m venv --without-pip .venv/libraries
echo "import site; site.addsitedir('$(.venv/bin/python -c "$packages")')" > "$("$python" -c "$packages")/base.pth"
"$python" -m pip install --quiet --no-warn-conflicts "${TORCH:-torch}" --requirement tests/libraries/requirements.txt
"$python" -m pip install --quiet --no-deps d3rlpy
"$python" -c 'import d3rlpy, sb3_contrib, supersuit, torchrl'  # or else the tests would skip
"$python" -m pytest -n 2 --dist worksteal tests/libraries
