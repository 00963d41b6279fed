"""What perception takes and what it gives."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from uvms_vision.arrays import Array, Image
from uvms_vision.errors import InputError
from uvms_vision.imaging.boxes import Box
from uvms_vision.imaging.checks import checked_image
from uvms_vision.imaging.frames import DEFAULT_RATE, NANOSECONDS, Frame
from uvms_vision.imaging.synchroniser import Capture
from uvms_vision.ranging import Measurement
from uvms_vision.ranging.sighting import Sighting
from uvms_vision.rig import Rig
from uvms_vision.rig.drift import Drift
from uvms_vision.tracking import Track


@dataclass(frozen=True, eq=False)
class Observation:
    capture: Capture
    rig: Rig | None
    """Corrected for `drift`. Whatever else is measured in this capture should use it."""
    drift: Drift
    track: Track | None
    """The particle filter's result; None with no target."""
    sighting: Sighting
    """The target in each image, as on `target/track`."""
    measurement: Measurement
    """The target in space, or why it is not known, as on `target/range`."""
    problem: str = ""
    """Why the target was dropped in this capture, if it was."""

    @property
    def box(self) -> Box | None:
        return self.track.box if self.track else None

    @property
    def state(self) -> str:
        return self.sighting.state

    @property
    def position(self) -> Array | None:
        return self.measurement.position

    @property
    def range(self) -> float:
        return self.measurement.range or math.nan

    @property
    def range_sigma(self) -> float:
        return self.measurement.range_sigma or math.nan

    def faults(self) -> Iterator[tuple[str, str]]:
        """What was wrong with the inputs, with or without a target: a subject and a cause for each."""
        if self.problem:
            yield "target dropped", self.problem
        if self.rig is None:
            return
        if self.rig.joint_names and self.sighting.lead.joints is None:
            yield "joint_states", f"no {', '.join(self.rig.joint_names)} around the image's stamp"
        if self.rig.misfit:
            yield "no range", self.rig.misfit
        for view in () if self.rig.misfit else self.sighting.views:
            try:
                self.rig.lens(view.eye, view.image_size)
            except InputError as error:
                yield f"{view.eye} camera", str(error)


def capture_of(
    rig: Rig | None,
    left: Image,
    right: Image | None,
    stamp: float | None,
    joints: Sequence[float] | None,
    last_ns: int | None,
) -> Capture:
    """A user's arrays, checked. With no `stamp` it follows the one at `last_ns` at the default rate."""
    if stamp is None:
        stamp = 0.0 if last_ns is None else last_ns / NANOSECONDS + 1 / DEFAULT_RATE
    if not math.isfinite(stamp):
        raise InputError(f"stamp: expected a finite number of seconds, got {stamp}")
    if right is not None and not (rig and rig.is_stereo):
        raise InputError("right: the rig has no right camera")
    images = {"left": left} if right is None else {"left": left, "right": right}
    frames = {
        eye: Frame(round(stamp * NANOSECONDS), checked_image(image, eye)) for eye, image in images.items()
    }
    if joints is None:
        return Capture(frames)
    names = rig.joint_names if rig else ()
    if np.shape(joints) != (len(names),) or not np.isfinite(joints).all():
        raise InputError(
            f"joints: expected a finite number for each of the rig's joints ({', '.join(names)})"
        )
    return Capture(frames, dict.fromkeys(frames, np.array(joints, float)))
