"""Prints docs/reference.md, by starting each node and asking it what it has: python -m tools.reference"""

import os
from collections.abc import Iterable, Iterator, Sequence
from importlib import import_module
from pathlib import Path

import rclpy

from tools.processes import private_network
from uvms_vision.io import read_rig
from uvms_vision.nodes.support.base import VisionNode
from uvms_vision.rig.tf_tree import RIG_FRAME, SURFACE_FRAME, TARGET_FRAME, rig_links
from uvms_vision.settings import Rule

ROOT = Path(__file__).resolve().parents[1]
RIG = "paper_head"
_OF_EVERY_NODE = ("/parameter_events", "/diagnostics")
_MAIN_LOOP = ("tracker", "head", "supervisor", "console")

Owners = dict[tuple[str, str, str], str]

INTRODUCTION = f"""# Topics, frames and parameters

Made from the code by `python -m tools.reference > docs/reference.md`, for the rig `{RIG}`.

Names without a leading `/` move with the namespace. Every node also publishes `/diagnostics`, and takes
`use_sim_time` and `qos_overrides`. A node with a rig also reads the `camera_info` of each camera whose lens
the rig leaves out. The fields of our own types are in [`msg/`](../msg) and [`srv/`](../srv).

A default is followed by its bounds or its alternatives. A parameter marked † can be set while its node runs.
`--show-args` lists a [launch file](vehicle.md#launch)'s arguments."""


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = ["| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def frames() -> Iterator[str]:
    rows = [
        (f"`{link.name}`", f"`{link.parent}`", f"`{link.joint.name}`" if link.joint else "Fixed")
        for link in rig_links(read_rig(RIG))
    ]
    yield "## Frames"
    yield (
        "Optical frames have x right, y down and z forward. The others have x forward, y left and z up.\n"
        "Each [marker](markers.md) and board that has a pose gets a frame too.\n"
        "While a frame is not measured, its parent is [`unseen`](vehicle.md#tf)."
    )
    measured = {
        TARGET_FRAME: "The tracker",
        SURFACE_FRAME: "The tracker, if it [measures the surface](arm.md)",
    }
    rows += [(f"`{name}`", f"`{RIG_FRAME}`", mover) for name, mover in measured.items()]
    yield table(("Frame", "Parent", "Moved by"), rows)


def interface(role: str, name: str, kind: type) -> tuple[str, str, str]:
    return role, f"`{name.removeprefix('/rig/')}`", f"`{kind.__module__.split('.')[0]}/{kind.__name__}`"


def values(rule: Rule) -> str:
    """The default, and then what else is allowed."""
    default = str(rule.default).lower() if isinstance(rule.default, bool) else rule.default
    shown = f"`{default}` {rule.unit}".strip() if default != "" else ""
    if rule.bounds:
        return "{} [{:.10g}, {:.10g}]".format(shown, *rule.bounds)
    return ", ".join([shown, *(choice for choice in rule.choices if choice != default)])


def parameters(node: VisionNode, owners: Owners) -> Iterator[tuple[str, str, str]]:
    """A row for each. One that several nodes share is described under the first, which `owners` remembers."""
    for name, rule in node.parameters.rules.items():
        label = f"`{name}`" + ("" if node.describe_parameter(name).read_only else "†")
        owner = owners.setdefault((name, values(rule), rule.description), node.get_name())
        if owner == node.get_name():
            yield label, values(rule), rule.description
        else:
            yield label, "", f"See [{owner}](#{owner})"


def described(node: VisionNode, owners: Owners) -> Iterator[str]:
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
    yield table(("", "Name", "Type"), rows)
    yield table(("Parameter", "Default", "Meaning"), parameters(node, owners))


def node_classes() -> list[type[VisionNode]]:
    for path in sorted((ROOT / "uvms_vision" / "nodes").glob("[a-z]*.py")):
        import_module(f"uvms_vision.nodes.{path.stem}")
    kinds = {kind.__module__.rpartition(".")[2]: kind for kind in VisionNode.__subclasses__()}
    return [kinds[name] for name in (*_MAIN_LOOP, *sorted(kinds.keys() - _MAIN_LOOP))]


def main() -> None:
    os.environ.update(private_network())
    rclpy.init(args=["--ros-args", "-r", "__ns:=/rig", "-p", f"rig:={RIG}", "-p", "port:=0"])
    parts = [INTRODUCTION, *frames()]
    owners: Owners = {}
    for kind in node_classes():
        node = kind()
        parts += described(node, owners)
        node.finish()
        node.destroy_node()
    rclpy.shutdown()
    print("\n\n".join(parts))


if __name__ == "__main__":
    main()
