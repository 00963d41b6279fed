"""The method of Nishida, Sagara and Takemura as printed, and its two ablations."""

import cv2
import numpy as np

from uvms_vision.arrays import Array, Image
from uvms_vision.flow import Motion, MotionSource
from uvms_vision.imaging.boxes import Box, box_around
from uvms_vision.imaging.colour import as_grey
from uvms_vision.tracking.particles import Particles
from uvms_vision.tracking.settings import TrackerSettings
from uvms_vision.tracking.track import Track, TrackState

SYSTEM_DEVIATION = 5.0
"""Pixels; the paper's sigma_D."""
OBSERVATION_DEVIATION = 10.0
"""Pixels; the paper's sigma_o."""
HUE_BINS = 30
TRACKING_SCORE = 0.7
LOST_SCORE = 0.5
CAMSHIFT_STOP = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 10, 1)


def window_at(centre: Array, size: Array, image: Image) -> tuple[int, int, int, int]:
    """The window of whole pixels nearest to `centre` that lies inside the image."""
    x, y = np.clip(np.rint(centre - (size - 1) / 2), 0, image.shape[1::-1] - size)
    return int(x), int(y), int(size[0]), int(size[1])


def crop(image: Image, centre: Array, size: Array) -> Image:
    x, y, width, height = window_at(centre, size, image)
    return image[y : y + height, x : x + width]


class HueProposal:
    """CAMSHIFT on the back-projection of the first view's hues."""

    def __init__(self, image: Image, centre: Array, size: Array, usable: Image, min_brightness: int) -> None:
        self._size, self._usable, self._min_brightness = size, usable, min_brightness
        hsv, counted = (crop(layer, centre, size) for layer in self._hues(image))
        histogram = cv2.calcHist([hsv], [0], counted, [HUE_BINS], [0, 180])
        self._histogram = histogram * (255 / max(float(histogram.max()), 1))

    def _hues(self, image: Image) -> tuple[Image, Image]:
        hsv = cv2.cvtColor(image, cv2.COLOR_BGR2HSV)
        return hsv, np.where(hsv[..., 2] >= self._min_brightness, self._usable, np.uint8(0))

    def guide(self, image: Image, centres: Array) -> tuple[Array, Array]:
        """Return where each window settles, and its mean back-projection there, 0 to 1."""
        hsv, counted = self._hues(image)
        projection = cv2.calcBackProject([hsv], [0], self._histogram, [0, 180], 1) & counted
        guided = centres.copy()
        for centre in guided:
            # The paper holds the window's size, which leaves CAMSHIFT's mean-shift steps.
            _, window = cv2.meanShift(projection, window_at(centre, self._size, image), CAMSHIFT_STOP)
            centre[:] = window[:2] + (self._size - 1) / 2
        return guided, np.array([crop(projection, centre, self._size).mean() / 255 for centre in guided])


class AdaptiveTemplate:
    """Normalised correlation over the whole frame, with a template cut afresh at every estimate."""

    def __init__(self, image: Image, centre: Array, size: Array) -> None:
        self._size = size
        self.learn(image, centre)

    def learn(self, image: Image, centre: Array) -> None:
        self.picture = crop(image, centre, self._size).copy()

    def match(self, image: Image) -> tuple[Array, float]:
        """Return the best match's centre and its correlation."""
        _, score, _, corner = cv2.minMaxLoc(cv2.matchTemplate(image, self.picture, cv2.TM_CCOEFF_NORMED))
        # OpenCV scores a blank template 1 everywhere.
        return corner + (self._size - 1) / 2, score if np.ptp(self.picture, axis=(0, 1)).any() else 0.0


class PaperFilter:
    """Flow moves the particles, CAMSHIFT guides them, and the template's best match weighs them.

    Method "camshift" has neither flow nor template, and weighs by the back-projection.
    Method "template" takes the best match itself.
    """

    def __init__(
        self, image: Image, box: Box, usable: Image | None, settings: TrackerSettings, flow: MotionSource
    ) -> None:
        self._method, self._flow = settings.method, flow
        self._usable = np.full(image.shape[:2], 255, np.uint8) if usable is None else usable
        self._size = np.rint(box[2:])
        centre = np.add(box[:2], (self._size - 1) / 2)
        self._particles = Particles(centre, settings.particles, np.random.default_rng(settings.seed))
        self._proposal = HueProposal(image, centre, self._size, self._usable, settings.min_brightness)
        self._template = AdaptiveTemplate(image, centre, self._size)
        self._camera_motion(image, Motion())
        self.first = Track(box, 1.0, TrackState.TRACKING, self._particles.centres, self._template.picture)

    def update(self, image: Image, expected: Motion) -> Track:
        if self._method == "template":
            centre, score = self._template.match(image)
            hypotheses = centre[None]
        else:
            centre, score, hypotheses = self._filter(image, expected)
        if score >= LOST_SCORE:
            self._template.learn(image, centre)
        state = TrackState.TRACKING if score >= TRACKING_SCORE else TrackState.UNCERTAIN
        return Track(
            box_around(centre, self._size),
            float(np.clip(score, 0, 1)),
            state if score >= LOST_SCORE else TrackState.LOST,
            hypotheses,
            self._template.picture,
        )

    def _camera_motion(self, image: Image, expected: Motion) -> Motion:
        if self._method != "paper":
            return expected
        return self._flow.update(as_grey(image), self._usable, expected) or expected

    def _filter(self, image: Image, expected: Motion) -> tuple[Array, float, Array]:
        particles = self._particles
        particles.scatter(self._camera_motion(image, expected).apply(particles.centres), SYSTEM_DEVIATION)
        guided, hue_scores = self._proposal.guide(image, particles.centres)
        particles.centres = guided
        if self._method == "camshift":
            return particles.resample(np.log(hue_scores + 1e-9)), float(hue_scores.max()), guided
        match, score = self._template.match(image)
        log_weights = -np.sum((guided - match) ** 2, axis=1) / OBSERVATION_DEVIATION**2
        return particles.resample(log_weights), score, guided
