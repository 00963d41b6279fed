"""The loop, wired once: perception, the head and supervision.

A stage takes values and the time, and reads no clock, topic or bag. A node runs one stage, a replay runs
perception, and the simulator the whole `Loop`.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from uvms_vision.pipeline.perception import Observation, Perception, PerceptionSettings

__all__ = ["Observation", "Perception", "PerceptionSettings"]


def __getattr__(name: str) -> Any:
    """On first use, so that the supervisor loads no tracker."""
    if name not in __all__:
        raise AttributeError(name)
    from uvms_vision.pipeline import perception

    return getattr(perception, name)
