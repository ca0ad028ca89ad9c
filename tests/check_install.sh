#!/usr/bin/env bash
# Installs the kit in two clean environments away from the checkout, and uses each: a wheel with every dependency at
# its lower bound, and the last commit by git+file:// with Binder's pins, over the packages of Binder's image. It needs
# the package index.
set -euo pipefail
project=$(cd "$(dirname "$0")/.." && pwd)
tools=$(cd "${1:-$project/.venv/bin}" && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
export OPENBLAS_NUM_THREADS=1

enter() {
  mkdir "$1"
  cd "$1"
  "$tools/uv" venv --quiet --python "$tools/python" env
}

install() { "$tools/uv" pip install --quiet --python env "$@"; }

use() {
  env/bin/python -I "$project/tests/smoke.py"
  env/bin/eegkit run power-ratios --set subjects=12 --set duration_s=20 --out report
  env/bin/eegkit export 00a_foundations -o page.html
  grep -q '"ek-tex"' page.html
  PYTHONPATH="$project" "$tools/python" -m tests.use_installed "$PWD/env/bin/python"
}

# A student's Windows has no compiler.
"$tools/uv" pip compile --quiet --python "$tools/python" --python-platform windows --only-binary :all: --extra marks \
  "$project/pyproject.toml" >/dev/null

"$tools/uv" build --quiet --wheel --python "$tools/python" --out-dir . "$project"
(
  enter lowest
  # Naming pyproject.toml makes its dependencies direct ones, which are those that the resolver lowers.
  install --resolution lowest-direct --requirements "$project/pyproject.toml" "$scratch"/eegkit-*.whl
  use
) &
lowest=$!
(
  enter binder
  # As in repo2docker, each step ignores what the packages of the one before need. Only the check sees a clash.
  install --requirements "$project/tests/binder_image.txt"
  install --requirements "$project/binder/requirements.txt"
  install --no-deps "git+file://$project"
  "$tools/uv" pip check --python env
  use
  PYTHONPATH="$project" "$tools/python" -m tests.start_as_binder "$PWD/env"
) &
binder=$!

status=0
wait $lowest || { echo "The wheel fails with the lowest bounds." >&2; status=1; }
wait $binder || { echo "The git install fails with Binder's pins." >&2; status=1; }
((status)) || echo "The wheel works with the lowest bounds, and the git install with Binder's pins."
exit $status
