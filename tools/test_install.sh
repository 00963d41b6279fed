#!/usr/bin/env bash
# `make test-install`: installs the last commit in each way that users do, and uses it outside the checkout.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
git clone --quiet "$checkout" ws/src/uvms_vision

with_pip() {
  echo "Installing $1"
  plain/bin/pip uninstall --quiet --yes uvms-vision 2>/dev/null
  plain/bin/pip install --quiet "uvms-vision[bags] @ $1"
  plain/bin/uvms-vision simulate --out dive --seconds 1 --overwrite
  plain/bin/uvms-vision replay dive --rig paper_head --out results --overwrite | grep ' ranges from '
}

(
  unset PYTHONPATH
  python -m venv plain
  plain/bin/pip wheel --quiet --no-deps --wheel-dir wheels "git+file://localhost$checkout"
  with_pip "file://$(echo "$scratch"/wheels/*.whl)"
  with_pip "git+file://localhost$checkout"
)

echo "Building with colcon --symlink-install"
export UVMS_DATA=${UVMS_DATA:-$checkout/../shared/data}
cd ws
PYTHONPATH=${PYTHONPATH#"$checkout":}
colcon build --symlink-install \
  --cmake-args -Wno-dev "-DPython3_EXECUTABLE=$(command -v python)" >build.log 2>&1 || { cat build.log; exit 1; }
colcon test >test.log 2>&1 || { cat test.log; exit 1; }
colcon test-result --verbose

echo "Importing from colcon's install"
set +u
. install/local_setup.sh
python -c 'import uvms_vision.frames, uvms_vision.nodes.base, uvms_vision.msg'
released=$checkout/../shared/released/offered.py
[[ ! -f $released ]] || python "$released" src/uvms_vision
