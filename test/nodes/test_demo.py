import subprocess
import sys
from pathlib import Path

import pytest

from uvms_vision.io.media.image_files import read_image


@pytest.mark.ros
def test_the_demo_flies_the_whole_loop(rclpy, tmp_path):
    script, picture = Path(__file__).parents[2] / "tools" / "simulate.py", tmp_path / "dive.png"
    arguments = ["-p", "simulator:start_range:=0.7", "-p", f"demo:picture:={picture}"]
    done = subprocess.run(
        [sys.executable, script, "demo", *arguments], capture_output=True, text=True, timeout=900
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    places = [done.stdout.index(f" s  {mode} ") for mode in ("tracking", "approach", "hold", "ready")]
    assert places == sorted(places)
    assert "the pilot moved a stick" in done.stdout
    assert read_image(picture).shape[1] == 1280
