"""Runs nodes as processes, for the demo and the tests: ROS 2's wheels have no `ros2 launch`."""

from __future__ import annotations

import json
import os
import random
import signal
import socket
import subprocess
import sys
from collections.abc import Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import IO

_LOCALHOST_PROFILE = Path(__file__).resolve().parents[1] / "config" / "localhost_fastdds.xml"


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as free:
        return free.getsockname()[1]


def private_network() -> dict[str, str]:
    """The environment for a ROS domain of its own, on this machine alone."""
    # Each of pytest's workers draws from its own third.
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
    network = {
        "ROS_DOMAIN_ID": str(random.SystemRandom().randrange(40, 100, 3) + worker % 3),
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_STATIC_PEERS": "",
        "ROS_DISCOVERY_SERVER": "",
    }
    if os.environ.get("ROS_DISTRO") == "humble":
        network["ROS_LOCALHOST_ONLY"] = "1"
        network["FASTRTPS_DEFAULT_PROFILES_FILE"] = str(_LOCALHOST_PROFILE)
    return network


class Nodes(AbstractContextManager):
    """Leaving the `with` block ends every node that it started."""

    def __init__(self, namespace: str = "/") -> None:
        self.namespace = namespace
        self.processes: list[subprocess.Popen] = []

    def start(
        self,
        node: str,
        parameters: dict[str, object] | None = None,
        arguments: Sequence[str] = (),
        log: IO | None = None,
        environment: dict[str, str] | None = None,
    ) -> subprocess.Popen:
        """`node` is one of the package's, or the path of a script."""
        program = [node] if node.endswith(".py") else ["-m", f"uvms_vision.nodes.{node}"]
        command = [sys.executable, *program, "--ros-args", "-r", f"__ns:={self.namespace}", *arguments]
        for name, value in (parameters or {}).items():
            command += ["-p", f"{name}:={json.dumps(value)}"]
        environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ, **(environment or {})}
        self.processes.append(subprocess.Popen(command, env=environment, stdout=log, stderr=log))
        return self.processes[-1]

    def wait_for_any(self) -> tuple[subprocess.Popen, int]:
        """Block until one of the nodes ends. Returns it, and its exit code."""
        pid, status = os.wait()
        (ended,) = (process for process in self.processes if process.pid == pid)
        self.processes.remove(ended)
        return ended, os.waitstatus_to_exitcode(status)

    def __exit__(self, *_: object) -> None:
        for process in self.processes:
            process.send_signal(signal.SIGINT)
        for process in self.processes:
            try:
                process.wait(15)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
