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

echo "Adding the extras beside the system's own NumPy and OpenCV"
(
  unset PYTHONPATH
  libraries='import cv2, numpy; print(cv2.__file__, numpy.__file__)'
  /usr/bin/python3 -m venv --system-site-packages extras
  extras/bin/python ws/src/uvms_vision/tools/add_extras.py all >extras.log 2>&1 || { cat extras.log; exit 1; }
  [[ $(extras/bin/python -c "$libraries") == "$(/usr/bin/python3 -c "$libraries")" ]]
  cd ws/src/uvms_vision
  "$scratch/extras/bin/python" -c 'import av, cv_bridge, distributed, matplotlib, pymavlink, rosbags
from uvms_vision.detection import Finder
from uvms_vision.io import read_rig
Finder(), read_rig("bluerov2")'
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
python -c 'import uvms_vision.pipeline, uvms_vision.nodes.tracker, uvms_vision.msg'
released=$checkout/../shared/released/offered.py
[[ ! -f $released ]] || python "$released" src/uvms_vision
