"""Tells a mistyped parameter, or section of a file, from one that is meant for some other node."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Sequence
from difflib import get_close_matches
from importlib import import_module
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from uvms_vision.errors import InputError

_LIKENESS = 0.8
_DECLARED = {
    "ardusub.settings": "BridgeSettings",
    "console.settings": "ConsoleSettings",
    "detection.settings": "CensusSettings FinderSettings",
    "head.gaze": "GazeSettings",
    "markers": "MarkerSettings",
    "mission.joystick": "JoystickSettings",
    "mission.settings": "MissionSettings",
    "nodes.support.flow_settings": "FlowNodeSettings",
    "nodes.support.settings": "CompressorSettings ConsoleNodeSettings DemoSettings FinderNodeSettings "
    "HeadNodeSettings SimulatorNodeSettings SupervisorNodeSettings VideoSettings",
    "pipeline.perception": "PerceptionSettings",
    "pipeline.settings": "MarkerNodeSettings RigSettings TrackerNodeSettings",
    "pipeline.surface": "SurfaceGroup",
    "ptv.current": "CurrentSettings",
    "sim.simulator": "SimSettings",
}
"""The settings of every node, by module. They are loaded only to settle a near miss."""


def intended_name(name: str, known: Collection[str]) -> str:
    """The known parameter that this unknown one was meant to be, if any."""
    group, _, leaf = name.rpartition(".")
    # Under a wrong group, or none. A single word is too common to tell by.
    misplaced = [one for one in known if "_" in leaf and one.rpartition(".")[2] == leaf]
    siblings = [one for one in known if group and one.startswith(f"{group}.")]
    near = (
        get_close_matches(name, known, 1, _LIKENESS) or misplaced or get_close_matches(name, siblings, 1, 0)
    )
    return near[0] if near and name not in names_of_all_nodes() else ""


def names_of_all_nodes() -> set[str]:
    modules = {import_module(f"uvms_vision.{name}"): kinds.split() for name, kinds in _DECLARED.items()}
    groups = [getattr(module, kind)() for module, kinds in modules.items() for kind in kinds]
    return {name for group in groups for name in (*group.rules(), *group.removed_by_name())}


def check_sections(arguments: Sequence[str], namespace: str, node: str) -> None:
    """Refuse a parameter file whose section for this node would not reach it."""
    for path in (after for flag, after in pairwise(arguments) if flag == "--params-file"):
        sections = list(_sections(yaml.load(Path(path).read_bytes(), yaml.BaseLoader)))
        names = {section.rpartition("/")[2]: section for section in sections}
        if sections.count(f"/{node}") == sum(one.endswith(f"/{node}") for one in sections) > 0:
            if namespace != "/":
                raise InputError(f"{path}: the section {node} does not reach {namespace}; write /**/{node}")
        elif node not in names:
            others = [name for name in names if not re.match(rf"{re.escape(node)}[_\d]", name)]
            for name in get_close_matches(node, others, 1, _LIKENESS):
                raise InputError(f"{path}: the section {names[name]} names no node; did you mean {node}?")


def _sections(document: Any, prefix: str = "") -> Iterator[str]:
    for key, value in document.items() if isinstance(document, dict) else ():
        if key == "ros__parameters":
            yield prefix
        else:
            yield from _sections(value, f"{prefix}/{str(key).strip('/')}")
