"""The default method: the paper's loop, with a stronger motion model, proposal and likelihood."""

import numpy as np

from uvms_vision.arrays import Array, Image
from uvms_vision.flow import Motion, MotionSource
from uvms_vision.imaging.boxes import Box, visible_part, visible_share
from uvms_vision.tracking.frame_windows import FrameWindows
from uvms_vision.tracking.likelihood.features import SEARCH_CELLS
from uvms_vision.tracking.likelihood.target_model import Match, TargetModel
from uvms_vision.tracking.loss_detection import LossDetector
from uvms_vision.tracking.motion_model import MotionModel
from uvms_vision.tracking.particles import Particles
from uvms_vision.tracking.peaks import REACH, climb
from uvms_vision.tracking.pose import Pose
from uvms_vision.tracking.redetection import Search
from uvms_vision.tracking.settings import TrackerSettings
from uvms_vision.tracking.static_mask import StaticMask
from uvms_vision.tracking.track import Track, TrackState

SCATTER = 0.5
"""Boxes: the deviation of the particles' noise."""
PRIOR = 1.5
"""Boxes: the deviation of the belief in the prediction."""
COLOUR_WEIGHT = 0.4
SHARPNESS = 20.0
"""Log weight for each unit of score."""
EARLY_COMPARISONS = 6
BETTER = 0.15
"""The lead in likeness that a searched match needs over an uncertain one in hand."""
WHOLE = 0.6
"""The share of the box that must be in the picture for its colours and its thumbnail to be of use."""
THUMBNAIL = 64


class GuidedFilter:
    """Flow moves the particles, CAMSHIFT guides them, and the learned template weighs them."""

    def __init__(
        self, image: Image, box: Box, usable: Image | None, settings: TrackerSettings, flow: MotionSource
    ) -> None:
        view, pose = FrameWindows(image.copy()), Pose.of_box(box)
        self._cues = cues = settings.cues
        self._mask = StaticMask(view, usable)
        view.usable = self._mask.usable(view)
        self._motion = MotionModel(view, pose, flow if cues.flow else None)
        self._model = TargetModel(view, pose, cues)
        self._particles = Particles(pose.centre, settings.particles, np.random.default_rng(settings.seed))
        self._search = Search(self._model, pose, view.size)
        self._loss_detector = LossDetector()
        self._hunch = np.zeros(2)
        self._state = TrackState.TRACKING
        self._thumbnail = _thumbnail(view, pose)
        self.first = Track(box, 1.0, self._state, self._particles.centres, self._thumbnail)

    def update(self, image: Image, expected: Motion) -> Track:
        view, before = FrameWindows(image), self._motion.pose
        view.usable = self._mask.usable(view)
        camera = self._motion.predict(view, expected)
        hypotheses, match = self._follow(view, before, expected)
        followed = self._state is not TrackState.LOST
        state = (
            self._loss_detector.state(match.likeness)
            if followed or self._recognised(match)
            else TrackState.LOST
        )
        if state is not TrackState.TRACKING and (found := self._find(view, camera, match, state)):
            match, state, followed = found, self._loss_detector.state(found.likeness), False
            self._particles.gather(found.pose.centre)
        self._settle(view, match, state, followed)
        if self._cues.still_mask:
            compared = self._mask.update(view, camera, self._motion.pose)
            if compared and self._mask.comparisons <= EARLY_COMPARISONS:
                self._model.forget_overlay(self._mask.usable(view))
        box = self._motion.pose.at(self._motion.pose.centre + self._hunch).box
        return Track(visible_part(box, view.size) or box, match.likeness, state, hypotheses, self._thumbnail)

    def _follow(self, view: FrameWindows, before: Pose, expected: Motion) -> tuple[Array, Match]:
        """Run the filter at the prediction, and take more trouble if a target in hand now matches poorly."""
        offsets = self._particles.centres - before.centre
        first = hypotheses, match = self._filter(view, self._motion.pose, offsets)
        if self._state is TrackState.LOST or self._loss_detector.state(match.likeness) is TrackState.TRACKING:
            return first
        # The flow may have been that of snow or of a passing arm.
        second = self._filter(view, before.moved(expected), offsets)
        hypotheses, match = max(first, second, key=lambda result: result[1].likeness)
        match = self._model.refitted(view, match, self._state is TrackState.TRACKING)
        self._particles.gather(match.pose.centre)
        return hypotheses, match

    def _filter(self, view: FrameWindows, predicted: Pose, offsets: Array) -> tuple[Array, Match]:
        """Scatter, guide, weigh and resample the particles. Return them as guided, and the MAP estimate."""
        model, particles = self._model, self._particles
        particles.scatter(predicted.centre + offsets, SCATTER * predicted.span)
        window = model.grid.window(view, predicted, SEARCH_CELLS)
        cells = window.cells(particles.centres).clip(0, SEARCH_CELLS - 1)
        score = model.appearance.response(window)
        if model.colour:
            cells, colour = model.colour.guide(window, cells)
            score += COLOUR_WEIGHT * model.colour.trust * colour
        along = (np.arange(SEARCH_CELLS) - (SEARCH_CELLS - 1) / 2) / (PRIOR * predicted.span)
        width, height = np.hypot(*window.step)
        score *= np.outer(np.exp(-((along * height) ** 2) / 2), np.exp(-((along * width) ** 2) / 2))
        peaks = climb(score, cells, REACH)
        particles.centres = window.pixels(peaks)
        best = particles.resample(SHARPNESS * score[peaks[:, 1], peaks[:, 0]])
        peak = np.rint(window.cells(best)).astype(int)
        return window.pixels(cells), model.match(
            view, window, score, peak, self._state is TrackState.TRACKING
        )

    def _find(
        self, view: FrameWindows, camera: Motion | None, held: Match, state: TrackState
    ) -> Match | None:
        """The target, if the search finds it, and finds it clearly better than an uncertain match."""
        candidates = self._search.candidates(view, self._motion.pose, camera) if self._cues.search else []
        found = max(filter(self._recognised, candidates), key=self._rank, default=None)
        return (
            found if found and (state is TrackState.LOST or found.likeness > held.likeness + BETTER) else None
        )

    def _recognised(self, match: Match) -> bool:
        distance = self._motion.distance(match.pose.centre)
        return self._loss_detector.recognises(
            match.likeness, self._model.context(match), distance, self._motion.doubt
        )

    def _rank(self, match: Match) -> float:
        """Between look-alikes, the surroundings decide."""
        return match.likeness + self._model.context(match)

    def _settle(self, view: FrameWindows, match: Match, state: TrackState, followed: bool) -> None:
        """Take from the match as much as the state allows: nothing, its place, or its looks too."""
        self._state = state
        if state is TrackState.LOST:
            self._particles.gather(self._motion.pose.centre)
            self._follow_colours(view)
            return
        self._hunch = np.zeros(2)
        self._loss_detector.record(match.likeness, state)
        if state is TrackState.UNCERTAIN:
            self._motion.follow(match.pose)
            return
        self._motion.confirm(match.pose, followed)
        self._search.restart()
        self._model.learn(match, self._loss_detector.learning_rate)
        if visible_share(match.pose.box, view.size) > WHOLE:
            self._thumbnail = _thumbnail(view, match.pose)

    def _follow_colours(self, view: FrameWindows) -> None:
        """A lost target may have changed its shape. Its colours move the best guess, not the prediction."""
        pose = self._motion.pose
        if self._model.colour and visible_share(pose.box, view.size) > WHOLE:
            window = self._model.grid.window(view, pose.at(pose.centre + self._hunch), SEARCH_CELLS)
            cells, _ = self._model.colour.guide(window, window.cells(window.pose.centre[None]))
            hunch = window.pixels(cells[0]) - pose.centre
            self._hunch = hunch * min(1.0, self._motion.doubt * pose.span / (np.hypot(*hunch) + 1e-9))


def _thumbnail(view: FrameWindows, pose: Pose) -> Image:
    return view.window(pose.centre, pose.axes / pose.size * (pose.size.max() / THUMBNAIL), THUMBNAIL)
