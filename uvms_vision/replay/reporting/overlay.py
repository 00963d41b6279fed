"""A frame of the video and of the report: every eye, over a line with the time and the range."""

from collections.abc import Mapping
from dataclasses import replace

import cv2
import numpy as np

from uvms_vision.arrays import Image
from uvms_vision.imaging.frames import Frame
from uvms_vision.markers.drawing import draw_capture
from uvms_vision.ranging.sighting import View
from uvms_vision.replay.frame_results import TargetResult
from uvms_vision.reports.charts import ticks
from uvms_vision.stereo.drawing import draw_sighting

_CAPTION_HEIGHT = 30
_INK = (235, 235, 235)


def draw_eyes(step: TargetResult, sizes: Mapping[str, tuple[int, int]], margin: int = 0) -> Image:
    """An eye with no image is black, so that the other keeps its place."""
    frames, views = dict(step.capture.frames), list(step.sighting.views)
    for eye, frame in frames.items() if step.markers else ():
        frames[eye] = replace(
            frame, image=draw_capture(replace(step.capture, frames={eye: frame}), step.markers, step.rig)
        )
    for eye in sizes.keys() - frames.keys():
        frames[eye] = Frame(step.capture.stamp_ns, np.zeros(sizes[eye][::-1], np.uint8))
        views.append(View(eye, step.capture.stamp_ns, sizes[eye]))
    capture, sighting = replace(step.capture, frames=frames), replace(step.sighting, views=tuple(views))
    return draw_sighting(capture, sighting, step.track, margin)


def draw_captioned(step: TargetResult, sizes: Mapping[str, tuple[int, int]]) -> Image:
    scale = sizes["left"][0] / 640
    rows = 2 * max(round(_CAPTION_HEIGHT * scale / 2), 1)
    picture = draw_eyes(step, sizes, rows)
    # OpenCV's fonts have only ASCII.
    text = f"{step.elapsed:.2f} s   frame {step.frame}   {range_in_words(step)}"
    text = text.replace("\N{PLUS-MINUS SIGN}", "+/-")
    _write(picture[-rows:], text, (6 * scale, 20 * scale), scale, _INK)
    return picture


def draw_rulers(image: Image, size: tuple[int, int]) -> None:
    """A grid in pixels on the left eye, from which a box can be read."""
    (width, height), scale = size, size[0] / 640
    pen = max(round(scale), 1)
    marks = [round(mark) for mark in ticks(0, max(*size, 8), 8)[1:]]
    eye = image[:height, :width]
    for mark in marks:
        for line in (eye[mark : mark + pen], eye[:, mark : mark + pen]):
            line[:] = line // 2 + 127
    for mark in marks:
        for x, y in ((mark + 4 * scale, 20 * scale), (4 * scale, mark - 6 * scale)):
            if x < width and y < height:
                _write(image, str(mark), (x + pen, y + pen), 1.2 * scale, (0, 0, 0))
                _write(image, str(mark), (x, y), 1.2 * scale, _INK)


def range_in_words(step: TargetResult) -> str:
    """With two standard deviations; or why there is none."""
    result = step.measurement
    if result is None:
        return ""
    return result.reason or f"{result.range:.3f} \N{PLUS-MINUS SIGN} {2 * result.range_sigma:.3f} m"


def _write(image: Image, text: str, at: tuple[float, float], scale: float, ink: tuple[int, ...]) -> None:
    origin, pen = (round(at[0]), round(at[1])), max(round(scale), 1)
    cv2.putText(image, text, origin, cv2.FONT_HERSHEY_SIMPLEX, 0.55 * scale, ink, pen, cv2.LINE_AA)
