"""What Fast DDS does to a node now and then, done on purpose."""

import re
from pathlib import Path


def remove_port(pid):
    """The shared memory on which one of the test's own processes hears its topics and services."""
    for held in [str(path.resolve()) for path in Path(f"/proc/{pid}/fd").iterdir()]:
        # Those below 7400 are for discovery, and pass from one domain to another.
        if (port := re.fullmatch(r"(.*_port([0-9]+))_el", held)) and int(port[2]) >= 7400:
            Path(port[1]).unlink()
