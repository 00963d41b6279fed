"""From what the cameras saw to the target's position."""

from uvms_vision.ranging.measurement import (
    Measurement,
    RangeStatus,
    RangingSettings,
    measure,
    uncorrected_point,
)

__all__ = ["Measurement", "RangeStatus", "RangingSettings", "measure", "uncorrected_point"]
