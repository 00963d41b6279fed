"""Completes the leading eye's sighting with the other eye's view."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.rig import Rig
from uvms_vision.sighting import Sighting, View
from uvms_vision.tracking.matching import Match, Matcher, MatchSettings, NoMatchError
from uvms_vision.tracking.patches import Pyramid
from uvms_vision.tracking.synchroniser import Capture


@dataclass(frozen=True, eq=False)
class Lead:
    """The target as the boxed eye alone has it."""

    capture: Capture
    sighting: Sighting
    centre: Array
    """Of the box."""
    slip: float
    """The deviation, in pixels, of the sighting's pixel from the point first boxed."""
    settings: MatchSettings


class Pairer:
    """Tracking never depends on its results, so it may run later, or in another process."""

    def __init__(self) -> None:
        self._target_id, self._matcher = 0, Matcher()

    def pair(self, lead: Lead, rig: Rig | None) -> Sighting:
        sighting, view = lead.sighting, lead.sighting.lead
        if sighting.target_id != self._target_id:
            self._target_id, self._matcher = sighting.target_id, Matcher(lead.settings)
        if not (sighting.state == "tracking" and rig and rig.is_stereo):
            return sighting
        if len(sighting.views) < 2:
            return replace(sighting, mismatch="the other camera has no image with this stamp")
        assert view.pixel is not None
        assert view.box is not None
        images = [Pyramid(lead.capture.frames[each.eye].image) for each in sighting.views]
        try:
            cameras = [each.camera(rig) for each in sighting.views]
            match = self._matcher.match(cameras, images, view.pixel, view.box, view.stamp_ns)
        except (InputError, NoMatchError) as error:
            return replace(sighting, mismatch=str(error))
        other = _matched_view(sighting.views[1], match, np.array(view.box[2:]), lead.centre - view.pixel)
        return replace(sighting, views=(view, other), pixel_covariance=_pixel_covariance(match, lead.slip))


def _matched_view(view: View, match: Match, lead_size: Array, to_centre: Array) -> View:
    size = lead_size * np.abs(np.diag(match.warp))
    x, y = match.pixel + match.warp @ to_centre + 0.5 - size / 2
    return replace(view, box=(x, y, size[0], size[1]), pixel=match.pixel, confidence=match.correlation)


def _pixel_covariance(match: Match, slip: float) -> Array:
    """The anchor's slip moves both pixels along the surface; the match's error moves only the second."""
    shared = slip * np.vstack([np.eye(2), match.warp])
    return shared @ shared.T + np.diag([0, 0, 1, 1]) * match.sigma**2
