"""Both eyes side by side, with the paper's overlay on the leading one and the match on the other."""

import cv2
import numpy as np

from uvms_vision.arrays import Image
from uvms_vision.imaging.colour import as_colour
from uvms_vision.imaging.synchroniser import Capture
from uvms_vision.ranging.sighting import Sighting, View
from uvms_vision.tracking.drawing import draw_track_on
from uvms_vision.tracking.track import Track

_MATCH_COLOUR = (255, 255, 255)


def draw_sighting(capture: Capture, sighting: Sighting, track: Track | None, margin: int = 0) -> Image:
    """Return a new BGR image, with `margin` black rows below."""
    views = sorted(sighting.views, key=lambda view: view.eye)
    images = [as_colour(capture.frames[view.eye].image) for view in views]
    canvas = np.empty((max(map(len, images)) + margin, sum(image.shape[1] for image in images), 3), np.uint8)
    left = 0
    for view, image in zip(views, images, strict=True):
        height, width = image.shape[:2]
        panel = canvas[:height, left : left + width]
        panel[:], canvas[height:, left : left + width] = image, 0
        if track and view is sighting.lead:
            draw_track_on(panel, track)
        _draw_point(panel, view, with_box=view is not sighting.lead)
        left += width
    return canvas


def _draw_point(panel: Image, view: View, with_box: bool) -> None:
    if view.box is None or (pixel := view.pixel) is None:
        return
    pen = max(1, round(panel.shape[1] / 640))
    cv2.circle(panel, (round(pixel[0]), round(pixel[1])), 6 * pen, _MATCH_COLOUR, pen, cv2.LINE_AA)
    if with_box:
        cv2.rectangle(panel, tuple(round(value) for value in view.box), _MATCH_COLOUR, pen)
