#!/usr/bin/env bash
# Installs the kit in two clean environments away from the checkout, and uses each: a wheel with every dependency at
# its lower bound, and the last commit by git+file:// with Binder's pins. It needs the package index.
set -euo pipefail
project=$(cd "$(dirname "$0")/.." && pwd)
tools=$(cd "${1:-$project/.venv/bin}" && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
export OPENBLAS_NUM_THREADS=1

check() {
  local name=$1
  shift
  mkdir "$name"
  cd "$name"
  "$tools/uv" venv --quiet --python "$tools/python" env
  "$tools/uv" pip install --quiet --python env "$@"
  env/bin/python -I "$project/tests/smoke.py"
  env/bin/eegkit run power-ratios --set subjects=12 --set duration_s=20 --out report
  env/bin/eegkit export 00a_foundations -o page.html
  grep -q '"ek-tex"' page.html
  PYTHONPATH="$project" "$tools/python" -m tests.use_installed "$PWD/env/bin/python"
}

resolve() { "$tools/uv" pip compile --quiet --no-annotate --no-header "$@"; }
# Binder installs the pins over its own packages. These must fit, and notebook would not unless it moved with jupyterlab.
printf '%s\n' 'notebook==7.*' 'jupyterhub==5.*' jupyter-offlinenotebook jupyter-resource-usage >image.txt
resolve --python "$tools/python" "$project/binder/requirements.txt" image.txt >binder.txt
grep -qxF "$(grep '^notebook==' binder.txt)" "$project/binder/requirements.txt" ||
  { echo "Binder's pins lack notebook." >&2; exit 1; }
# A student's Windows has no compiler.
resolve --python "$tools/python" --python-platform windows --only-binary :all: --extra marks "$project/pyproject.toml" >/dev/null

"$tools/uv" build --quiet --wheel --python "$tools/python" --out-dir . "$project"
# Naming pyproject.toml makes its dependencies direct ones, which are those that the resolver lowers.
check lowest --resolution lowest-direct --requirements "$project/pyproject.toml" "$scratch"/eegkit-*.whl &
lowest=$!
check binder --requirements "$project/binder/requirements.txt" "git+file://$project" &
binder=$!

status=0
wait $lowest || { echo "The wheel fails with the lowest bounds." >&2; status=1; }
wait $binder || { echo "The git install fails with Binder's pins." >&2; status=1; }
((status)) || echo "The wheel works with the lowest bounds, and the git install with Binder's pins."
exit $status
