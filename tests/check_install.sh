#!/usr/bin/env bash
# Installs a wheel, and the last commit by git+file://, each in a clean environment away from the checkout, and
# uses them. It needs the package index, so it is not part of `make test`.
set -euo pipefail
project=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

check() {
  python3 -m venv "$1"
  "$1/bin/python" -m pip install --quiet --no-compile "$2"
  "$1/bin/eegkit" run power-ratios --set subjects=12 --set duration_s=20 --out "$1-report"
  PYTHONPATH="$project" "$project/.venv/bin/python" -m tests.use_installed "$scratch/$1/bin/python"
}

"$project/.venv/bin/python" -m pip wheel --quiet --no-deps "$project"
check wheel eegkit-*.whl &
wheel_check=$!
check git "git+file://$project" &
git_check=$!
wait $wheel_check
wait $git_check
echo "The wheel and the git install both work."
