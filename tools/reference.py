"""Prints docs/reference.md, by starting each node and asking it what it has: python -m tools.reference"""

import os
from collections.abc import Iterable, Iterator, Sequence
from importlib import import_module
from pathlib import Path

import rclpy

from tools.processes import private_network
from uvms_vision.io import read_rig
from uvms_vision.nodes.support.base import VisionNode
from uvms_vision.rig.tf_tree import RIG_FRAME, TARGET_FRAME, rig_links
from uvms_vision.settings import Rule

ROOT = Path(__file__).resolve().parents[1]
RIG = "paper_head"
_OF_EVERY_NODE = ("/parameter_events", "/diagnostics")

INTRODUCTION = f"""# Topics, frames and parameters

Made from the code by `python -m tools.reference > docs/reference.md`, for the rig `{RIG}`.

Names without a leading `/` move with the namespace. Every node also publishes `/diagnostics`, and takes
`use_sim_time` and `qos_overrides`. A node with a rig also reads the `camera_info` of each camera whose lens
the rig leaves out. A live parameter can be set while its node runs. The fields of our own types are in
[`msg/`](../msg) and [`srv/`](../srv). `--show-args` lists a [launch file](vehicle.md#launch)'s arguments."""


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)


def frames() -> Iterator[str]:
    rows = [
        (f"`{link.name}`", f"`{link.parent}`", f"`{link.joint.name}`" if link.joint else "Fixed")
        for link in rig_links(read_rig(RIG))
    ]
    yield "## Frames"
    yield "Optical frames have x right, y down and z forward. The others have x forward, y left and z up."
    yield table(("Frame", "Parent", "Moved by"), [*rows, (f"`{TARGET_FRAME}`", f"`{RIG_FRAME}`", "Ranging")])
    yield "Each [marker](markers.md) and board that has a pose gets a frame too."


def interface(role: str, name: str, kind: type) -> tuple[str, str, str]:
    return role, f"`{name.removeprefix('/rig/')}`", f"`{kind.__module__.split('.')[0]}/{kind.__name__}`"


def parameter(name: str, rule: Rule, is_live: bool = False) -> tuple[str, ...]:
    default = str(rule.default).lower() if isinstance(rule.default, bool) else rule.default
    allowed = "{:g} to {:g}".format(*rule.bounds) if rule.bounds else ", ".join(rule.choices)
    shown = f"`{default}` {rule.unit}".strip() if default != "" else ""
    return f"`{name}`", shown, allowed, "Yes" if is_live else "", rule.description


def described(node: VisionNode) -> Iterator[str]:
    topics = [("In", node.subscriptions), ("Out", node.publishers)]
    rows = [
        interface(role, end.topic_name, end.msg_type)
        for role, ends in topics
        for end in ends
        if end.topic_name not in _OF_EVERY_NODE
    ]
    rows += [
        interface(role, end.srv_name, end.srv_type)
        for role, ends in [("Service", node.services), ("Calls", node.clients)]
        for end in ends
        if not end.srv_type.__module__.startswith(("rcl_interfaces", "type_description_interfaces"))
    ]
    yield f"## {node.get_name()}"
    yield import_module(type(node).__module__).__doc__.split("\n\n")[0].strip()
    yield table(("", "Name", "Type"), rows)
    parameters = [
        parameter(name, rule, not node.describe_parameter(name).read_only)
        for name, rule in node.parameters.rules.items()
    ]
    yield table(("Parameter", "Default", "Allowed", "Live", "Meaning"), parameters)


def node_classes() -> list[type[VisionNode]]:
    for path in sorted((ROOT / "uvms_vision" / "nodes").glob("[a-z]*.py")):
        import_module(f"uvms_vision.nodes.{path.stem}")
    return sorted(VisionNode.__subclasses__(), key=lambda kind: kind.__module__)


def main() -> None:
    os.environ.update(private_network())
    rclpy.init(args=["--ros-args", "-r", "__ns:=/rig", "-p", f"rig:={RIG}", "-p", "port:=0"])
    parts = [INTRODUCTION, *frames()]
    for kind in node_classes():
        node = kind()
        parts += described(node)
        node.finish()
        node.destroy_node()
    rclpy.shutdown()
    print("\n\n".join(parts))


if __name__ == "__main__":
    main()
