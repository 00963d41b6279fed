"""Parameters that change others: `launch.NAME`, `defaults`, other sections, and `qos_overrides`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import yaml
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import QoSPolicyKind
from rclpy.qos_overriding_options import QoSOverridingOptions

from uvms_vision.errors import InputError
from uvms_vision.io.text import naming

_POLICIES = {policy.name.lower(): policy for policy in QoSPolicyKind.__members__.values()}


def apply_launch_arguments(node: Node) -> None:
    """Let `launch.NAME` replace the parameter `NAME`, unless it is empty.

    ROS lets the section that first came last win, wherever it came from. So only under a name of its own is
    a launch argument sure to beat a parameter file.
    """
    for name, argument in node.get_parameters_by_prefix("launch").items():
        node.undeclare_parameter(argument.name)
        if argument.value not in ("", None):
            _override(node, name, argument.value)


def apply_shipped_defaults(node: Node, section: str) -> None:
    """Take what nobody has given from the file that the parameter `defaults` names.

    As a second parameter file it would not do: its sections could beat the `/**` section of the user's.
    """
    if not node.has_parameter("defaults"):
        return
    path = node.get_parameter("defaults").value
    node.undeclare_parameter("defaults")
    with naming(path):
        document = yaml.safe_load(Path(path).read_bytes())
    for name, value in _dotted(document.get(f"/**/{section}", {}).get("ros__parameters", {})):
        if not node.has_parameter(name):
            node.declare_parameter(name, value)


def _dotted(values: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    for key, value in values.items():
        yield from _dotted(value, f"{prefix}{key}.") if isinstance(value, dict) else [(prefix + key, value)]


def adopt_sections(node: Node, sections: Mapping[str, Mapping[str, str]]) -> None:
    """Take the parameters that are addressed to these other nodes. The node's own section comes first."""
    everyone, own = _given_to("no_such_node"), _given_to(node.get_name())
    for section, renamed in sections.items():
        for key, value in _given_to(section).items():
            name = renamed.get(key, key)
            if value == everyone.get(key):
                continue
            if own.get(name) in (everyone.get(name), value):
                _override(node, name, value)
            else:
                node.get_logger().warning(
                    f"parameter {key} of {section}: {node.get_name()}'s {name} overrules it"
                )


def _given_to(name: str) -> dict[str, object]:
    """Only ROS knows which of its arguments and files reach a node, so one of that name is made and asked."""
    node = Node(
        name,
        cli_args=["--ros-args", "-r", f"__node:={name}"],
        enable_rosout=False,
        start_parameter_services=False,
        automatically_declare_parameters_from_overrides=True,
    )
    given = {key: parameter.value for key, parameter in node.get_parameters_by_prefix("").items()}
    node.destroy_node()
    return given


def _override(node: Node, name: str, value: object) -> None:
    if node.has_parameter(name):
        node.set_parameters([Parameter(name, value=value)])
    else:
        node.declare_parameter(name, value)


class QosOverrides:
    """rclpy writes an override into the profile that it is given, so give it a copy."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._given = {f"qos_overrides.{name}" for name in node.get_parameters_by_prefix("qos_overrides")}
        self._used: set[str] = set()

    @contextmanager
    def of(self, role: str, topic: str) -> Iterator[QoSOverridingOptions]:
        """The options with which to make a `publisher` or a `subscription`, inside the block."""
        prefix = f"qos_overrides.{self._node.resolve_topic_name(topic)}.{role}"
        given = {name: kind for name, kind in _POLICIES.items() if f"{prefix}.{name}" in self._given}
        self._used |= {f"{prefix}.{name}" for name in given}
        # A subscription declares no others, or a second one to its topic would inherit the first's policies.
        listed = QoSOverridingOptions.with_default_policies().policy_kinds if role == "publisher" else ()
        try:
            yield QoSOverridingOptions([*listed, *given.values()])
        except (AssertionError, AttributeError, RuntimeError, TypeError, ValueError) as error:
            if not given:
                raise
            raise InputError(f"{prefix}: a bad value for {' or '.join(given)}. {error}") from None

    def warn_of_unused(self) -> None:
        """Only a warning, because a file's `/**` section reaches every node."""
        for name in sorted(self._given - self._used):
            self._node.get_logger().warning(f"parameter {name}: this node has no such topic, role or policy")
