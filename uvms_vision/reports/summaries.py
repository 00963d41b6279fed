"""The lines that a command prints when it ends."""

import logging
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.calibration import Fit
from uvms_vision.calibration.range_error import RangeError
from uvms_vision.calibration.review import Review
from uvms_vision.io.text import listed
from uvms_vision.markers import Marker, MarkerStatus
from uvms_vision.ptv.linking.tracks import Linked, Tracks
from uvms_vision.rig import Rig

_ADVICE = {
    MarkerStatus.NO_SIZE: "give --size or --marker-set",
    MarkerStatus.NO_CALIBRATION: "give --rig, or --calibration for a camera in air",
    MarkerStatus.NO_JOINTS: "give --joints, or use uvms-vision replay",
}
_log = logging.getLogger(__name__)


class MarkerSummary:
    def __init__(self) -> None:
        self._frames = 0
        self._names: Counter[str] = Counter()
        self._failures: dict[MarkerStatus, str] = {}

    def add(self, markers: list[Marker]) -> None:
        self._frames += 1
        self._names.update({marker.name: 1 for marker in markers})
        self._failures |= {marker.status: marker.reason for marker in markers if marker.pose is None}

    def lines(self) -> Iterable[str]:
        seen = listed(f"{name} in {count}" for name, count in self._names.most_common())
        frames = "1 frame" if self._frames == 1 else f"{self._frames} frames"
        yield f"{frames}: {seen or 'no markers; is --dictionary right?'}"
        for status, reason in self._failures.items():
            yield "; ".join(filter(None, [f"No pose: {reason}", _ADVICE.get(status)]))


def calibration_summary(
    reviews: Sequence[Review], notes: Sequence[str], ranges: Sequence[RangeError]
) -> Iterator[str]:
    """Each review's advice is logged as warnings, after its line."""
    for review in reviews:
        views = len(review.fit.problem.corners.views)
        left_out = f"{review.left_out_rms:.3f} px on {review.part}"
        yield f"{review.title}: {views} views, {review.fit.rms:.3f} px RMS, {left_out} left out"
        for line in review.advice():
            _log.warning("%s. %s", review.title, line)
    yield from notes
    shares = [
        f"{e.calibration / e.distance:.2%} at {e.distance:g} m" for e in ranges if math.isfinite(e.total)
    ]
    if shares:
        yield f"Range error from calibration: {', '.join(shares)}"


def lens_note(guess: Rig | None, fit: Fit) -> str:
    if not fit.fits_lenses:
        return "The lenses are the first guess's, and the deviations take them as exact."
    if guess is None:
        return "The lenses were fitted in water with no housing, so they suit only this port and water."
    if all(eye.lens for eye in guess.eyes.values()):
        return "The first guess's lenses were fitted again, in water; --fit-lenses never would keep them."
    return "The lenses were fitted in water, with the housing."


def ptv_summary(frames: Sequence[Linked], tracks: Tracks, velocities: Array, rate: float, unit: str) -> str:
    """`velocities` has a row for each link of the tracks."""
    seen = sum(len(frame.ids) for frame in frames) / len(frames)
    counts = f"{seen:.0f} particles a frame, {len(tracks.ids) - len(velocities)} tracks"
    if len(velocities):
        counts += f", at a median {np.median(np.linalg.norm(velocities, axis=1)):.3g} {unit}/s"
    return f"{len(frames)} frames at {rate:.4g} a second: {counts}."
