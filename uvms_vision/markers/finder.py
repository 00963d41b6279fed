"""Markers and their poses, from one camera or from a rig."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from uvms_vision.arrays import Array, Image
from uvms_vision.errors import InputError
from uvms_vision.imaging.frames import NANOSECONDS, Frame
from uvms_vision.imaging.synchroniser import Capture
from uvms_vision.markers.detection.coded import CodeDetector
from uvms_vision.markers.detection.rectangle import RectangleDetector
from uvms_vision.markers.dictionaries import named_dictionary
from uvms_vision.markers.marker import BOARD, Marker, MarkerStatus, MarkerView
from uvms_vision.markers.marker_set import MarkerSet
from uvms_vision.markers.outline import Outline
from uvms_vision.markers.picture import Picture
from uvms_vision.markers.pose.edge_rays import Viewpoint
from uvms_vision.markers.pose.estimator import Eyes, NoPose, PoseEstimator, Seen
from uvms_vision.markers.settings import PLAIN, MarkerSettings
from uvms_vision.optics import Camera
from uvms_vision.rig import Rig

_LONGEST_GAP_NS = NANOSECONDS
"""After a longer gap between frames, a marker may have turned any way."""


class MarkerFinder:
    """It follows markers from frame to frame, and searches afresh whenever that fails.

    `dictionary` and `size` override the settings, and `markers` overrides both.
    """

    def __init__(
        self,
        camera: Camera | None = None,
        dictionary: str | None = None,
        size: float | None = None,
        *,
        markers: MarkerSet | None = None,
        settings: MarkerSettings | None = None,
    ) -> None:
        given = {
            key: value for key, value in (("dictionary", dictionary), ("size", size)) if value is not None
        }
        self.settings = (settings or MarkerSettings()).updated(given)
        self.camera = camera
        self.markers = markers or MarkerSet()
        name = self.settings.dictionary
        self.dictionary = self.markers.dictionary or (
            None if name.lower() == PLAIN else named_dictionary(name)
        )
        """None for a plain rectangle."""
        self.reset()

    def reset(self) -> None:
        """Forget the earlier frames."""
        dictionary, settings = self.dictionary, self.settings
        self._detectors: dict[str, CodeDetector | RectangleDetector] = defaultdict(
            lambda: CodeDetector(dictionary, settings) if dictionary else RectangleDetector(settings)
        )
        self._estimator = PoseEstimator(
            self.markers, settings, "edges" if dictionary else settings.plain.method
        )
        self._stamp_ns = 0

    def find(self, image: Image) -> list[Marker]:
        """The markers in a grey or BGR image from `camera`, by id; then their boards."""
        picture = Picture(image)
        eye: Viewpoint | NoPose = NoPose(MarkerStatus.NO_CALIBRATION, "the camera has no calibration")
        if self.camera and self.camera.lens.size == picture.size:
            eye = Viewpoint(self.camera)
        elif self.camera:
            sizes = "{}x{}, but the lens was calibrated at {}x{}".format(
                *picture.size, *self.camera.lens.size
            )
            eye = NoPose(MarkerStatus.NO_CALIBRATION, f"the image is {sizes}")
        return self._find({"left": picture}, {"left": eye})

    def find_in(self, capture: Capture, rig: Rig | None) -> list[Marker]:
        """As `find`, for the frames of one moment. A marker that both eyes see gets one pose from both."""
        if not 0 <= capture.stamp_ns - self._stamp_ns <= _LONGEST_GAP_NS:
            self.reset()
        self._stamp_ns = capture.stamp_ns
        frames = sorted(capture.frames.items())
        pictures = {eye: Picture(frame.image, frame.stamp_ns) for eye, frame in frames}
        eyes = {eye: self._viewpoint(rig, eye, frame, capture.joints.get(eye)) for eye, frame in frames}
        return self._find(pictures, eyes)

    def size_of(self, number: int) -> tuple[float, float]:
        """A marker's width and height; zero if they are not known."""
        side = self.markers.sizes.get(number) or self.markers.size or self.settings.size
        return side, side if self.dictionary else self.settings.plain.height or side

    def _viewpoint(self, rig: Rig | None, eye: str, frame: Frame, joints: Array | None) -> Viewpoint | NoPose:
        if rig is None or eye not in rig.eyes:
            return NoPose(MarkerStatus.NO_CALIBRATION, f"no rig describes the {eye} camera")
        status = MarkerStatus.NO_CALIBRATION
        try:
            rig.lens(eye, frame.size)
            status = MarkerStatus.NO_JOINTS
            camera = rig.camera(eye, joints, frame.size)
        except InputError as error:
            return NoPose(status, str(error))
        aim = np.eye(3 * rig.is_stereo, 6, 3) * (self.settings.aim_sigma if eye == "right" else 0.0)
        return Viewpoint(camera, np.vstack([rig.pose_errors(eye, joints), aim]), rig.index_sigma)

    def _find(self, pictures: Mapping[str, Picture], eyes: Eyes) -> list[Marker]:
        posed = self._estimator.pose(list(self._seen(pictures)), eyes)
        return sorted(posed, key=lambda marker: (marker.id == BOARD, marker.id))

    def _seen(self, pictures: Mapping[str, Picture]) -> Iterator[Seen]:
        by_id: dict[int, dict[str, list[Outline]]] = defaultdict(dict)
        for eye, picture in pictures.items():
            for outline in self._detectors[eye].detect(picture):
                by_id[outline.id].setdefault(eye, []).append(outline)
        for number, by_eye in by_id.items():
            # Copies of one id cannot be paired, so they are taken from the eye that sees most of them.
            fullest, copies = max(by_eye.items(), key=lambda item: len(item[1]))
            duplicate = len(copies) > 1
            paired = {eye: outlines[0] for eye, outlines in by_eye.items()}
            for outlines in [{fullest: copy} for copy in copies] if duplicate else [paired]:
                views = tuple(
                    MarkerView(eye, outline.corners, pictures[eye].size, pictures[eye].stamp_ns)
                    for eye, outline in outlines.items()
                )
                name, size = self.markers.name_of(number), self.size_of(number)
                yield Marker(number, name, views, size, duplicate=duplicate), outlines
