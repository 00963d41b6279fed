"""Runs ArduSub's own simulator. UVMS_SITL names its program, and UVMS_SITL_PARAMS ArduPilot's sub.parm."""

from __future__ import annotations

import os
import socket
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

PROGRAM = os.environ.get("UVMS_SITL", "")

_PARAMETERS = {
    # As a BlueROV2: no position, and a stabilised mount.
    **dict.fromkeys(("GPS_TYPE", "EK3_SRC1_POSXY", "EK3_SRC1_VELXY", "EK3_SRC1_VELZ"), 0),
    **{"PILOT_SPEED_UP": 100, "MNT1_TYPE": 1},
    # A depth sensor good to a centimetre. SITL's own is an aircraft's barometer, good to 20.
    **dict.fromkeys(("SIM_BARO_RND", "SIM_BAR2_RND"), 0.01),
    # As the manual asks.
    **{"FS_PILOT_INPUT": 1, "FS_PILOT_TIMEOUT": 0.5},
    # A leak detector, which LEAK1_LOGIC can set off.
    **{"LEAK1_TYPE": 1, "LEAK1_PIN": 2},
    # No log, one filter, and a wind, which is its current, that blows at any depth.
    **{"LOG_BACKEND_TYPE": 0, "EK3_IMU_MASK": 1, "SIM_WIND_T": 1},
}
_HOME = "0.001,0.001,0,90"
"""Near zero, where the single floats of SIM_STATE still resolve a millimetre."""


@contextmanager
def sitl(port: int) -> Iterator[subprocess.Popen]:
    """It sends MAVLink to this UDP port."""
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        raise RuntimeError(
            "SITL listens on every interface, so run it in a network namespace with only loopback"
        )
    with tempfile.TemporaryDirectory() as folder:
        ours = Path(folder, "ours.parm")
        ours.write_text("".join(f"{name} {value}\n" for name, value in _PARAMETERS.items()))
        defaults = f"{Path(os.environ['UVMS_SITL_PARAMS']).resolve()},{ours}"
        command = [str(Path(PROGRAM).resolve()), "--model", "vectored", "--home", _HOME]
        command += ["--defaults", defaults, "--serial0", f"udpclient:127.0.0.1:{port}"]
        process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        try:
            yield process
        finally:
            process.kill()
            process.wait()
