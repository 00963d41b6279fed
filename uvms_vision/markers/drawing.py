"""Markers on the image that they were found in."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import cv2
import numpy as np

from uvms_vision.arrays import Array, Image
from uvms_vision.errors import InputError
from uvms_vision.imaging.colour import as_colour
from uvms_vision.imaging.synchroniser import Capture
from uvms_vision.markers.marker import Marker
from uvms_vision.markers.picture import side_lengths
from uvms_vision.optics import Camera
from uvms_vision.optics.geometry import transform
from uvms_vision.rig import Rig

_SURE, _AMBIGUOUS, _NO_POSE = (80, 230, 80), (0, 165, 255), (255, 200, 80)
_AXES = ((60, 60, 255), (60, 255, 60), (255, 120, 40))
_SUBPIXEL_BITS = 4


def draw_capture(capture: Capture, markers: Sequence[Marker], rig: Rig | None) -> Image:
    """The eyes side by side, each as in `draw_markers`."""
    panels = []
    for eye, frame in sorted(capture.frames.items()):
        camera = None
        with suppress(InputError):
            camera = rig.camera(eye, capture.joints.get(eye), frame.size) if rig else None
        panels.append(draw_markers(frame.image, markers, camera, eye))
    height = max(map(len, panels))
    return np.hstack([np.pad(panel, ((0, height - len(panel)), (0, 0), (0, 0))) for panel in panels])


def draw_markers(
    image: Image, markers: Sequence[Marker], camera: Camera | None = None, eye: str = "left"
) -> Image:
    """Return a BGR copy. Outlines are green, orange when ambiguous, and blue with no pose.

    A dot marks each top-left corner. Given the camera, x, y and z are drawn in red, green and blue.
    """
    canvas = as_colour(image).copy()
    pen = max(1, round(canvas.shape[1] / 640))
    for marker in markers:
        for corners in (view.corners for view in marker.views if view.eye == eye):
            colour = _NO_POSE if marker.pose is None else _AMBIGUOUS if marker.ambiguous else _SURE
            _line(canvas, corners[[0, 1, 2, 3, 0]], colour, pen)
            cv2.circle(canvas, corners[0].round().astype(int).tolist(), 3 * pen, colour, -1, cv2.LINE_AA)
            if camera and marker.pose is not None:
                steps = np.linspace(0, marker.size[0] / 2, 5)[:, None]
                for axis, axis_colour in zip(np.eye(3), _AXES, strict=True):
                    _line(canvas, camera.project(transform(marker.pose, steps * axis)), axis_colour, 2 * pen)
            label = str(marker.id)
            if max(side_lengths(corners)) > 70 * pen:
                label = (
                    marker.name
                    if marker.pose is None
                    else f"{marker.name} {np.linalg.norm(marker.pose[:3, 3]):.3f} m"
                )
            _label(canvas, label, corners, colour, pen)
    return canvas


def _line(canvas: Image, pixels: Array, colour: tuple[int, int, int], pen: int) -> None:
    if (np.abs(pixels) < 2**15).all():
        points = (pixels * 2**_SUBPIXEL_BITS).round().astype(np.int32)
        cv2.polylines(canvas, [points], False, colour, pen, cv2.LINE_AA, _SUBPIXEL_BITS)


def _label(canvas: Image, text: str, corners: Array, colour: tuple[int, int, int], pen: int) -> None:
    """Above the marker, and inside the image."""
    font, scale = cv2.FONT_HERSHEY_SIMPLEX, 0.4 * pen
    (length, rise), drop = cv2.getTextSize(text, font, scale, pen)
    x = max(0, min(round(corners[:, 0].mean() - length / 2), canvas.shape[1] - length))
    y = max(rise, round(corners[:, 1].min()) - drop - 2 * pen)
    cv2.rectangle(canvas, (x - pen, y - rise - pen), (x + length + pen, y + drop), (0, 0, 0), -1)
    cv2.putText(canvas, text, (x, y), font, scale, colour, pen, cv2.LINE_AA)
