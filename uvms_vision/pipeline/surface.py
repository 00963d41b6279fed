"""A stage beside the loop: a ranged sighting and its images in, the target's width and normal out."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from uvms_vision.arrays import Array, Image
from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.imaging.synchroniser import Capture
from uvms_vision.ranging import Measurement, RangeStatus
from uvms_vision.ranging.sighting import Sighting
from uvms_vision.ranging.surface import Normal, SurfaceStatus, TargetSurface
from uvms_vision.ranging.width import WidthMeter
from uvms_vision.rig import Rig
from uvms_vision.settings import Settings, setting
from uvms_vision.stereo.matching import NoMatchError
from uvms_vision.stereo.normal import measure_normal
from uvms_vision.stereo.pairing import turned
from uvms_vision.stereo.patches import Pyramid


@dataclass(frozen=True)
class SurfaceSettings(Settings):
    rate: float = setting(
        4.0, "The most measurements a second, by the stamps", unit="Hz", bounds=(0.1, 120.0)
    )
    patch: float = setting(
        0.5, "The share of the box's sides that the normal is fitted to", bounds=(0.1, 1.0)
    )
    max_sigma: float = setting(0.2, "A less certain normal is withheld", unit="rad", bounds=(0.001, 1.0))


class SurfaceStage:
    def __init__(self, settings: SurfaceSettings | None = None) -> None:
        self.settings = settings or SurfaceSettings()
        self._last_ns, self._target_id = -math.inf, -1
        self._widths = WidthMeter()

    def is_due(self, ranged: Measurement) -> bool:
        """At the rate, and on a target's first range."""
        is_first = ranged.position is not None and ranged.target_id != self._target_id
        return is_first or not 0 <= ranged.stamp_ns - self._last_ns < NANOSECONDS / self.settings.rate

    def offer(
        self, capture: Capture, sighting: Sighting, ranged: Measurement, rig: Rig
    ) -> TargetSurface | None:
        """For a caller that has every frame. None unless this one is due."""
        images = {eye: frame.image for eye, frame in capture.frames.items()}
        return self.update(images, sighting, ranged, rig) if self.is_due(ranged) else None

    def update(
        self, images: Mapping[str, Image], sighting: Sighting, ranged: Measurement, rig: Rig
    ) -> TargetSurface:
        """`images` are those of the sighting, by eye."""
        self._last_ns = sighting.stamp_ns
        surface = TargetSurface(ranged.stamp_ns, ranged.target_id, reason=ranged.reason)
        if ranged.status == RangeStatus.NO_TARGET:  # A tracker that starts again counts from one.
            self._target_id = -1
        lead = sighting.lead
        if ranged.position is None or lead.box is None or lead.eye not in rig.eyes:
            return surface
        # One camera's range comes from the stated width, which may be stated anew.
        if ranged.target_id != self._target_id or not rig.is_stereo:
            self._target_id, self._widths = ranged.target_id, WidthMeter()
        self._widths.add(lead.camera(rig), lead.box, ranged)
        surface = replace(
            surface,
            status=SurfaceStatus.NO_NORMAL,
            point=ranged.position,
            point_covariance=ranged.covariance,
            width=self._widths.width,
            width_sigma=self._widths.sigma,
        )
        try:
            normal = self._normal(images, sighting, ranged.position, rig)
        except NoMatchError as error:
            return replace(surface, reason=str(error))
        return replace(surface, status=SurfaceStatus.OK, normal=normal)

    def _normal(self, images: Mapping[str, Image], sighting: Sighting, point: Array, rig: Rig) -> Normal:
        if not rig.is_stereo or sighting.pixel_covariance is None:
            raise NoMatchError("a normal needs two cameras that both see the target")
        if missing := [view.eye for view in sighting.views if view.eye not in images]:
            raise NoMatchError(f"the {missing[0]} image of this track has not come")
        calibrated = {view.eye: view.camera(rig) for view in sighting.views}
        cameras, pixels = dict(calibrated), {view.eye: view.pixel for view in sighting.views}
        if sighting.drift and any(sighting.drift.turn):
            cameras["right"] = turned(calibrated["left"], calibrated["right"], sighting.drift.turn)
            # A track's pixels are those of the rig as it was calibrated.
            pixels["right"] = (
                pixels["right"] + (cameras["right"].project(point) - calibrated["right"].project(point))[0]
            )
        assert sighting.lead.box
        direction, sigma = measure_normal(
            list(cameras.values()),
            [Pyramid(images[eye]) for eye in cameras],
            [np.asarray(pixel) for pixel in pixels.values()],
            point,
            self.settings.patch * np.array(sighting.lead.box[2:]) / 2,
        )
        if not sigma <= self.settings.max_sigma:
            raise NoMatchError(f"the normal is too uncertain: give or take {math.degrees(sigma):.0f} degrees")
        return Normal(sighting.stamp_ns, direction, sigma)
