"""A stage beside the loop: an observation in, the target's width and normal out."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.imaging.patches import grey_pyramid
from uvms_vision.pipeline.observation import Observation
from uvms_vision.ranging.surface import Normal, SurfaceStatus, TargetSurface
from uvms_vision.ranging.width import WidthMeter
from uvms_vision.rig import Rig
from uvms_vision.settings import Settings, setting
from uvms_vision.stereo.matching import NoMatchError
from uvms_vision.stereo.normal import measure_normal


@dataclass(frozen=True)
class SurfaceSettings(Settings):
    rate: float = setting(
        4.0, "The most measurements a second, by the stamps", unit="Hz", bounds=(0.1, 120.0)
    )
    patch: float = setting(
        0.5, "The share of the box's sides that the normal is fitted to", bounds=(0.1, 1.0)
    )
    max_sigma: float = setting(0.2, "A less certain normal is withheld", unit="rad", bounds=(0.001, 1.0))

    removed: ClassVar = dict.fromkeys(
        ("compressed", "reliable", "queue"), "has no effect, since the tracker's images are used; remove it"
    )


@dataclass(frozen=True)
class SurfaceGroup(Settings):
    """As the tracker node's parameters have them."""

    surface: SurfaceSettings = field(default_factory=SurfaceSettings)


class SurfaceStage:
    def __init__(self, settings: SurfaceSettings | None = None) -> None:
        self.settings = settings or SurfaceSettings()
        self._last_ns, self._target_id = -math.inf, -1
        self._widths = WidthMeter()

    def update(self, seen: Observation) -> TargetSurface | None:
        """None unless it is due: at the rate, and on a target's first range."""
        ranged, lead, rig = seen.measurement, seen.sighting.lead, seen.rig
        is_first = ranged.position is not None and ranged.target_id != self._target_id
        if not is_first and 0 <= ranged.stamp_ns - self._last_ns < NANOSECONDS / self.settings.rate:
            return None
        self._last_ns = ranged.stamp_ns
        if ranged.position is None or lead.box is None or rig is None:
            return TargetSurface(ranged.stamp_ns, ranged.target_id, reason=ranged.reason)
        # One camera's range comes from the stated width, which may be stated anew.
        if is_first or not rig.is_stereo:
            self._target_id, self._widths = ranged.target_id, WidthMeter()
        self._widths.add(lead.camera(rig), lead.box, ranged)
        known = ranged.position, ranged.covariance, self._widths.width, self._widths.sigma
        try:
            normal = self._normal(seen, rig, ranged.position, np.array(lead.box[2:]))
        except NoMatchError as error:
            return TargetSurface(
                ranged.stamp_ns, ranged.target_id, SurfaceStatus.NO_NORMAL, str(error), *known
            )
        return TargetSurface(ranged.stamp_ns, ranged.target_id, SurfaceStatus.OK, "", *known, normal)

    def _normal(self, seen: Observation, rig: Rig, point: Array, size: Array) -> Normal:
        if not rig.is_stereo:
            raise NoMatchError("a normal needs two cameras")
        views = seen.sighting.views
        direction, sigma = measure_normal(
            [view.camera(rig) for view in views],
            [grey_pyramid(seen.capture.frames[view.eye]) for view in views],
            [np.asarray(view.pixel) for view in views],
            point,
            self.settings.patch * size / 2,
        )
        if not sigma <= self.settings.max_sigma:
            raise NoMatchError(f"the normal is too uncertain: give or take {math.degrees(sigma):.0f} degrees")
        return Normal(seen.sighting.stamp_ns, direction, sigma)
