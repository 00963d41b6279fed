"""The paper's overlay: particles, estimate and template."""

import cv2
import numpy as np

from uvms_vision.arrays import Image
from uvms_vision.imaging.colour import as_colour
from uvms_vision.tracking.track import Track, TrackState

STATE_COLOURS = {
    TrackState.TRACKING: (80, 230, 80),
    TrackState.UNCERTAIN: (0, 165, 255),
    TrackState.LOST: (60, 60, 255),
}
PARTICLE_COLOUR = (0, 255, 255)


def draw_track(image: Image, track: Track) -> Image:
    """Return a BGR copy of `image` with the track on it, coloured by state."""
    canvas = as_colour(image).copy()
    draw_track_on(canvas, track)
    return canvas


def draw_track_on(canvas: Image, track: Track) -> None:
    colour = STATE_COLOURS[track.state]
    pen = max(1, round(canvas.shape[1] / 640))
    _draw_template(canvas, track.template, colour, pen)
    for x, y in track.particles.tolist():
        cv2.circle(canvas, (round(x), round(y)), 2 * pen, PARTICLE_COLOUR, pen, cv2.LINE_AA)
    x, y, width, height = track.box
    corners = (round(x), round(y)), (round(x + width) - 1, round(y + height) - 1)
    cv2.rectangle(canvas, *corners, colour, 2 * pen)
    x, y = track.centre
    cv2.drawMarker(canvas, (round(x), round(y)), colour, cv2.MARKER_CROSS, 14 * pen, pen)
    label = f"{track.state.value} {track.confidence:.2f}"
    origin = (6 * pen, canvas.shape[0] - 8 * pen)
    (length, rise), _ = cv2.getTextSize(label, cv2.FONT_HERSHEY_SIMPLEX, 0.5 * pen, pen)
    cv2.rectangle(canvas, (0, origin[1] - rise - 4 * pen), (length + 12 * pen, len(canvas)), (0, 0, 0), -1)
    cv2.putText(canvas, label, origin, cv2.FONT_HERSHEY_SIMPLEX, 0.5 * pen, colour, pen, cv2.LINE_AA)


def _draw_template(canvas: Image, template: Image, colour: tuple[int, int, int], pen: int) -> None:
    """Inset it at the top right."""
    size = np.array(template.shape[1::-1])
    width, height = np.maximum(size * (min(canvas.shape[:2]) // 6) // size.max(), 1).tolist()
    canvas[:height, -width:] = cv2.resize(as_colour(template), (width, height))
    right = canvas.shape[1] - 1
    cv2.rectangle(canvas, (right - width, 0), (right, height), colour, pen)
