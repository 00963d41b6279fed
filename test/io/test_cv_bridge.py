"""A real cv_bridge against our decoder. It is built for one Python, so it runs in another process."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
FIND = "import cv_bridge, scipy, tqdm, transforms3d, yaml; cv_bridge.getCvType; print(cv_bridge.__path__[0])"


@pytest.fixture(scope="module")
def bridge():
    """The command and environment of a Python that has it, and its folder."""
    for python, paths in [(sys.executable, os.environ.get("PYTHONPATH", "")), ("/usr/bin/python3", "")]:
        environment = {**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, [str(ROOT), paths]))}
        if Path(python).exists():
            found = subprocess.run([python, "-c", FIND], env=environment, capture_output=True, text=True)
            if not found.returncode and not found.stderr:
                return python, environment, Path(found.stdout.strip())
    pytest.skip("needs cv_bridge: source ROS 2, or install python3-cv-bridge as .ci/run does")


def compare(python, environment):
    script = Path(__file__).with_name("cv_bridge_trial.py")
    done = subprocess.run([python, script], env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.split()


def test_the_nodes_use_it_for_ordinary_images_and_get_what_a_replay_gets(bridge):
    python, environment, _ = bridge
    bayer = [f"bayer_{pattern}8" for pattern in ("bggr", "gbrg", "grbg", "rggb")]
    assert compare(python, environment) == [*bayer, "bgr8", "bgra8", "mono8", "rgb8", "rgba8", "yuv422"]


def test_one_built_for_another_python_or_numpy_does_no_harm(bridge, tmp_path):
    """Built for NumPy 1 and run under NumPy 2, it imports, and then its first image crashes the process."""
    (tmp_path / "cv_bridge").symlink_to(bridge[2])
    paths = os.pathsep.join([str(tmp_path), str(ROOT), os.environ.get("PYTHONPATH", "")])
    assert len(compare(sys.executable, {**os.environ, "PYTHONPATH": paths})) in (0, 10)
