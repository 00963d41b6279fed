"""The first stage: images, joints and the operator's box in, a sighting out."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.imaging.synchroniser import Capture, Synchroniser
from uvms_vision.ranging.apparent_size import SizeMeter
from uvms_vision.ranging.sighting import Sighting
from uvms_vision.rig import Rig
from uvms_vision.rig.drift import Drift
from uvms_vision.stereo.pairing import Lead, Pairer
from uvms_vision.stereo.self_calibration import MISFIT, UNSTEADY
from uvms_vision.stereo.tracker import StereoSettings, StereoTracker


class RangeCues:
    """Adds what ranging needs to a sighting: the other eye's view, or else the target's size."""

    def __init__(self) -> None:
        self._pairer, self._sizes = Pairer(), SizeMeter()

    def add_to(self, lead: Lead, rig: Rig | None) -> Sighting:
        if rig is None or rig.is_stereo:
            return self._pairer.pair(lead, rig)
        return self._sizes.measure(lead.capture.frames[lead.sighting.lead.eye].image, lead.sighting, rig)


class TrackingStage:
    """Frames and joints go into `synchroniser`, its captures into `update`, and boxes into `tracker`.

    A busy node drops captures between the first two. `pair` is for a caller that matches the eyes elsewhere.
    """

    def __init__(
        self,
        rig: Rig | None,
        settings: StereoSettings | None = None,
        masks: Mapping[str, Array] | None = None,
        pair: Callable[[Lead, Rig | None], Sighting] | None = None,
    ) -> None:
        self._masks, self._pair = dict(masks or {}), pair
        self.tracker = StereoTracker(rig, settings, self._masks, pair or RangeCues().add_to)
        self.joint_names = rig.joint_names if rig else ()
        self.synchroniser = Synchroniser(self.tracker.eyes, self.joint_names, self.tracker.settings.sync)
        self.drift = Drift()
        """The latest that was measured."""

    def configure(self, settings: StereoSettings) -> None:
        self.tracker.settings, self.synchroniser.settings = settings, settings.sync

    def restart(self) -> None:
        """Forget the target and the past images, so that a box waits for its image."""
        pair = self._pair or RangeCues().add_to
        self.tracker = StereoTracker(self.tracker.rig, self.tracker.settings, self._masks, pair)

    def update(self, capture: Capture, rig: Rig | None) -> Sighting | None:
        """None if the capture lacks the eye that has the target. `rig` is as camera_info has it now."""
        self.tracker.rig = rig
        sighting = self.tracker.update(capture)
        self.drift = sighting.drift if sighting and sighting.drift else self.drift
        return sighting

    @property
    def drift_warning(self) -> str:
        return self.drift.problem if self.drift.problem in (MISFIT, UNSTEADY) else self.drift.warning

    def faults(self, sighting: Sighting) -> Iterator[tuple[str, str]]:
        """What was wrong with the latest inputs: a subject and a cause for each."""
        if self.tracker.problem:
            yield "target dropped", self.tracker.problem
        if self.joint_names and sighting.lead.joints is None:
            yield "joint_states", f"no {', '.join(self.joint_names)} around the image's stamp"
        for view in sighting.views:
            try:
                if (rig := self.tracker.rig) and rig.eyes[view.eye].lens:
                    rig.lens(view.eye, view.image_size)
            except InputError as error:
                yield f"{view.eye} camera", str(error)
