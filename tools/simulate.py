"""`make demo` and `make sim`: the nodes of demo.launch.xml or sim.launch.xml, on a ROS domain of their own.

The first argument is `demo` or `sim`. The rest go to every node, as in `-p simulator:seed:=3`.
"""

import os
import sys
from pathlib import Path

from processes import Nodes, private_network

CONFIG = Path(__file__).resolve().parents[1] / "config"
LOOP = ("simulator", "tracker", "ranging", "head", "supervisor")
RUNS = {
    "demo": ("Flying a simulated dive on six ROS 2 nodes.", ["demo"]),
    "sim": ("Starting the simulator and the console. Ctrl-C ends them.", ["console"]),
}


def main(name: str, *arguments: str) -> int:
    os.environ.update(private_network())
    greeting, others = RUNS[name]
    print(f"{greeting}\n", flush=True)
    with Nodes() as nodes:
        for node in (*LOOP, *others):
            rig = [] if node == "demo" else ["-p", "rig:=paper_head"]
            shared = ["--params-file", str(CONFIG / f"{name}.yaml"), "-p", "use_sim_time:=true"]
            nodes.start(node, arguments=[*shared, *rig, *arguments])
        try:
            return nodes.wait_for_any()
        except KeyboardInterrupt:
            return 130


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
