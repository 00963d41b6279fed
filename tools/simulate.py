"""`make demo`, `make sim` and `make arm`: the simulator and the nodes, on a ROS domain of their own.

The first argument names the run. More nodes may follow, and then options such as `-p simulator:seed:=3`.
"""

import os
import subprocess
import sys
import time
from itertools import takewhile
from pathlib import Path
from tempfile import TemporaryDirectory

from processes import Nodes, private_network

CONFIG = Path(__file__).resolve().parents[1] / "config"
REACH = CONFIG.parent / "examples" / "reach.py"
LOOP = ("simulator", "tracker", "head", "supervisor")
REFUSED = 2
RUNS = {
    "demo": ("Flying a simulated dive on ROS 2 nodes.", ["demo"]),
    "sim": ("Starting the simulator and the console. Ctrl-C ends them.", ["console"]),
    "arm": ("Flying a simulated dive with the example's arm.", ["demo", str(REACH)]),
}


def main(name: str, *arguments: str) -> int:
    os.environ.update(private_network())
    for variable in ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE"):
        if variable in os.environ:
            os.environ[variable] = str(CONFIG / "localhost_fastdds.xml")
    greeting, others = RUNS[name]
    print(f"{greeting}\n", flush=True)
    added = list(takewhile(str.isidentifier, arguments))
    files = [str(CONFIG / f"{stem}.yaml") for stem in (("demo", name) if name == "arm" else (name,))]
    with TemporaryDirectory() as folder, Nodes() as nodes:

        def start(node: str) -> subprocess.Popen:
            options = [word for file in files for word in ("--params-file", file)]
            options += ["-p", "use_sim_time:=true", "-p", f"supervisor:stop_file:={folder}/stop"]
            options += [] if node in ("demo", "finder", "flow") else ["-p", "rig:=paper_head"]
            return nodes.start(node, arguments=[*options, *arguments[len(added) :]])

        running = {start(node): node for node in (*LOOP, *others, *added)}
        try:
            while True:
                process, code = nodes.wait_for_any()
                node = running.pop(process)
                if code:
                    print(f"The {node} node has ended, with exit status {code}.", file=sys.stderr, flush=True)
                # As a launch does, unless it was refused its settings or has taken the world with it.
                if name != "sim" or code == REFUSED or node == "simulator":
                    return code
                time.sleep(1)
                running[start(node)] = node
        except KeyboardInterrupt:
            return 130


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
