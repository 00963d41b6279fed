"""Real processes, with a real limit on their memory."""

import subprocess
import sys

import numpy as np
import pytest

from uvms_vision.io import write_image

PROGRAM = """
import resource, sys
import uvms_vision.cli.flow, uvms_vision.cli.ptv
from uvms_vision.cli.main import main
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 10**8, -1))
sys.exit(main())
"""


@pytest.mark.parametrize("command", ["ptv", "flow"])
def test_running_out_of_memory_ends_in_one_line(tmp_path, command):
    for number in range(2):
        write_image(tmp_path / f"frames/{number}.png", np.zeros((5000, 6000), np.uint8))
    words = [sys.executable, "-c", PROGRAM, command, tmp_path / "frames", "--out", tmp_path / "out"]
    result = subprocess.run(words, capture_output=True, text=True, check=False)
    assert result.returncode == 2, result.stderr
    assert result.stderr.splitlines()[-1].startswith("uvms-vision: error: out of memory")
