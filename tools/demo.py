"""`make demo`: the nodes of launch/demo.launch.xml, on a ROS domain of their own."""

import os
import sys
from pathlib import Path

from processes import Nodes, private_network

PARAMETERS = Path(__file__).resolve().parents[1] / "config" / "demo.yaml"


def main() -> int:
    os.environ.update(private_network())
    print("Flying a simulated dive on five ROS 2 nodes.\n", flush=True)
    with Nodes() as nodes:
        for node in ("simulator", "tracker", "ranging", "head", "demo"):
            nodes.start(node, arguments=["--params-file", str(PARAMETERS), *sys.argv[1:]])
        try:
            return nodes.wait_for_any()
        except KeyboardInterrupt:
            return 130


if __name__ == "__main__":
    sys.exit(main())
