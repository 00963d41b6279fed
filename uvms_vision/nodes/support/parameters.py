"""ROS parameters, made from the fields of `Settings`."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from uvms_vision.errors import InputError
from uvms_vision.nodes.support.spelling import intended_name
from uvms_vision.settings import AnySettings, Rule, Settings


@dataclass
class _Group:
    """Settings that can be changed while the node runs."""

    settings: Settings
    on_change: Callable[[Any], None]


class Parameters:
    """The node must have been made with its overrides declared, so that a misspelt one can be noticed."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._given = {name: given.value for name, given in node.get_parameters_by_prefix("").items()}
        self.rules: dict[str, Rule] = {}
        """Of every declared parameter, with the default that this node gives it."""
        self._groups: list[_Group] = []
        self._removed: dict[str, str] = {}
        node.add_on_set_parameters_callback(self._on_set)

    def declare(
        self, defaults: AnySettings, on_change: Callable[[AnySettings], None] | None = None
    ) -> AnySettings:
        """Return the settings as given. Without `on_change` they cannot be set while the node runs."""
        names = {name: replace(rule, default=value) for name, value, rule in defaults.describe()}
        self.rules |= names
        self._removed |= defaults.removed_by_name()
        settings = defaults.updated({name: value for name, value in self._given.items() if name in names})
        for name, value, rule in settings.describe():
            if name in self._given:
                self._node.undeclare_parameter(name)
            self._node.declare_parameter(
                name, value, _descriptor(rule, on_change is None), ignore_override=True
            )
        if on_change:
            self._groups.append(_Group(settings, on_change))
        return settings

    def _on_set(self, changes: list[Parameter]) -> SetParametersResult:
        """All of the changes take effect, or none."""
        done: list[tuple[_Group, Settings]] = []
        try:
            for group in self._groups:
                rules = group.settings.rules()
                if ours := {change.name: change.value for change in changes if change.name in rules}:
                    settings = group.settings.updated(ours)
                    done.append((group, settings))
                    group.on_change(settings)
        except InputError as error:
            for group, _ in done:
                with suppress(InputError):  # The old settings may name a file that has gone since.
                    group.on_change(group.settings)
            return SetParametersResult(successful=False, reason=str(error))
        for group, settings in done:
            group.settings = settings
        return SetParametersResult(successful=True)

    def check_unknown(self) -> None:
        """A near miss is refused. Any other is only reported, since a `/**` section reaches every node."""
        for name in sorted(set(self._given) - set(self.rules)):
            if name.startswith(("use_sim_time", "qos_overrides.", "start_type_description_service")):
                continue
            if name not in self._removed and (meant := intended_name(name, self.rules)):
                raise InputError(f"parameter {name}: unknown; did you mean '{meant}'?")
            self._node.undeclare_parameter(name)  # It may be another node's secret.
            self._node.get_logger().warning(
                f"parameter {name}: {self._removed.get(name, 'unknown to this node')}"
            )


def _descriptor(rule: Rule, read_only: bool) -> ParameterDescriptor:
    fields: dict[str, Any] = {
        "description": f"{rule.description} ({rule.unit})" if rule.unit else rule.description,
        "additional_constraints": f"one of {', '.join(rule.choices)}" if rule.choices else "",
    }
    if rule.bounds and isinstance(rule.default, float):
        low, high = map(float, rule.bounds)
        # Typed strictly, it would refuse 2 for 2.0.
        fields.update(
            floating_point_range=[FloatingPointRange(from_value=low, to_value=high)], dynamic_typing=True
        )
    elif rule.bounds:
        fields.update(integer_range=[IntegerRange(from_value=rule.bounds[0], to_value=rule.bounds[1])])
    return ParameterDescriptor(read_only=read_only, **fields)
