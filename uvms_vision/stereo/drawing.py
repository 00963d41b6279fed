"""Both eyes side by side, with the paper's overlay on the leading one and the match on the other."""

import cv2
import numpy as np

from uvms_vision.arrays import Image
from uvms_vision.imaging.colour import as_colour
from uvms_vision.imaging.synchroniser import Capture
from uvms_vision.ranging.sighting import Sighting, View
from uvms_vision.tracking.drawing import draw_track
from uvms_vision.tracking.track import Track

_MATCH_COLOUR = (255, 255, 255)


def draw_sighting(capture: Capture, sighting: Sighting, track: Track | None) -> Image:
    """Return a new BGR image."""
    panels = []
    for view in sorted(sighting.views, key=lambda view: view.eye):
        image = capture.frames[view.eye].image
        leads = view is sighting.lead
        panel = draw_track(image, track) if track and leads else as_colour(image).copy()
        _draw_point(panel, view, with_box=not leads)
        panels.append(panel)
    height = max(len(panel) for panel in panels)
    return np.hstack([np.pad(panel, ((0, height - len(panel)), (0, 0), (0, 0))) for panel in panels])


def _draw_point(panel: Image, view: View, with_box: bool) -> None:
    if view.box is None or (pixel := view.pixel_in_image) is None:
        return
    pen = max(1, round(panel.shape[1] / 640))
    cv2.circle(panel, (round(pixel[0]), round(pixel[1])), 6 * pen, _MATCH_COLOUR, pen, cv2.LINE_AA)
    if with_box:
        cv2.rectangle(panel, tuple(round(value) for value in view.box), _MATCH_COLOUR, pen)
