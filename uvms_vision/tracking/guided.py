"""The default method: the paper's loop, with a stronger motion model, proposal and likelihood."""

import cv2
import numpy as np

from uvms_vision.arrays import Array, Image
from uvms_vision.flow import Motion, MotionSource
from uvms_vision.tracking.appearance import Appearance
from uvms_vision.tracking.colour import ColourProposal
from uvms_vision.tracking.features import Grid, Window
from uvms_vision.tracking.particles import Particles
from uvms_vision.tracking.peaks import climb, summit
from uvms_vision.tracking.pose import Pose
from uvms_vision.tracking.prediction import MotionModel
from uvms_vision.tracking.search import Sweep
from uvms_vision.tracking.settings import TrackerSettings
from uvms_vision.tracking.still import StillMask
from uvms_vision.tracking.track import Box, Track, TrackState, visible_part
from uvms_vision.tracking.verdict import Judge
from uvms_vision.tracking.view import View

SEARCH_CELLS = 35
SCATTER = 0.5
"""Boxes: the deviation of the particles' noise."""
REACH = 5
"""Cells: how far from itself a particle looks for the template's best match."""
PRIOR = 1.5
"""Boxes: the deviation of the belief in the prediction."""
COLOUR_WEIGHT = 0.4
SHARPNESS = 20.0
"""Log weight for each unit of score."""
LEAST_VISIBLE = 0.2
SMALLEST_SIDE = 4.0
THUMBNAIL = 64


class GuidedFilter:
    """Flow moves the particles, CAMSHIFT guides them, and the learned template weighs them."""

    def __init__(
        self, image: Image, box: Box, usable: Image | None, settings: TrackerSettings, flow: MotionSource
    ) -> None:
        view, pose = View(image), Pose.of_box(box)
        self._cues = cues = settings.cues
        self._grid = Grid(pose)
        self._mask = StillMask(view, pose, usable)
        window = self._window(view, pose)
        self._motion = MotionModel(view, self._mask.usable, pose, flow if cues.flow else None)
        self._proposal = ColourProposal(self._grid, window) if cues.colour else None
        self._appearance = Appearance(self._grid, window, cues.first_view)
        self._particles = Particles(pose.centre, settings.particles, np.random.default_rng(settings.seed))
        self._sweep = Sweep(self._grid, view.size)
        self._judge = Judge()
        self._state = TrackState.TRACKING
        self._thumbnail = _thumbnail(view, pose)
        self.first = Track(box, 1.0, self._state, self._particles.centres, self._thumbnail)

    def update(self, image: Image, expected: Motion) -> Track:
        view, before = View(image), self._motion.pose
        camera = self._motion.predict(view, self._mask.usable, expected)
        predicted = self._motion.pose
        self._particles.scatter(
            self._particles.centres + (predicted.centre - before.centre), SCATTER * predicted.span
        )
        hypotheses, window = self._filter(view, predicted)
        likeness = self._likeness(view, window)
        state = self._judge.state(likeness)
        continuous = self._state is not TrackState.LOST
        if not continuous and not self._recognised(window, likeness):
            state = TrackState.LOST
        if state is TrackState.LOST and self._cues.search:
            found = self._search(view)
            found_likeness = self._likeness(view, found)
            if self._recognised(found, found_likeness):
                window, likeness, continuous = found, found_likeness, False
                state = self._judge.state(likeness)
                self._particles.gather(window.pose.centre)
        self._settle(view, window, likeness, state, continuous)
        if self._cues.still_mask:
            self._mask.update(view, camera, self._motion.pose)
        box = self._motion.pose.box
        return Track(
            visible_part(box, view.size) or box, max(likeness, 0.0), state, hypotheses, self._thumbnail
        )

    def _window(self, view: View, pose: Pose) -> Window:
        return self._grid.window(view, self._mask.usable, pose)

    def _filter(self, view: View, predicted: Pose) -> tuple[Array, Window]:
        """Guide, weigh and resample the particles. Return them as guided, and the MAP estimate."""
        window = self._grid.window(view, self._mask.usable, predicted, SEARCH_CELLS)
        cells = np.clip(window.cells(self._particles.centres), 0, SEARCH_CELLS - 1)
        score = self._appearance.response(window)
        if self._proposal:
            cells, colour = self._proposal.guide(window, cells)
            score += COLOUR_WEIGHT * self._proposal.trust * colour
        along = (np.arange(SEARCH_CELLS) - (SEARCH_CELLS - 1) / 2) / (PRIOR * predicted.span)
        width, height = np.hypot(*window.step)
        score *= np.outer(np.exp(-((along * height) ** 2) / 2), np.exp(-((along * width) ** 2) / 2))
        peaks = climb(score, cells, REACH)
        self._particles.centres = window.pixels(peaks)
        best = self._particles.resample(SHARPNESS * score[peaks[:, 1], peaks[:, 0]])
        return window.pixels(cells), self._fitted(
            view, window, score, np.rint(window.cells(best)).astype(int)
        )

    def _fitted(self, view: View, window: Window, score: Array, peak: Array) -> Window:
        """The target as seen at a peak of the window's scores."""
        pose = window.pose.at(window.pixels(summit(score, peak)))
        if self._cues.alignment:
            pose = self._appearance.aligned(window.around(peak) or self._window(view, pose))
        size = np.clip(pose.size, SMALLEST_SIDE, 2 * max(view.size))
        return self._window(view, Pose(pose.centre, size, pose.angle))

    def _likeness(self, view: View, window: Window) -> float:
        """A sliver at the border matches almost anything, so it counts for less."""
        box = window.pose.box
        visible = visible_part(box, view.size)
        share = visible[2] * visible[3] / min(box[2] * box[3], view.size[0] * view.size[1]) if visible else 0
        return min(self._appearance.likeness(window, self._grid.focus), 1.0) * min(share / LEAST_VISIBLE, 1.0)

    def _recognised(self, window: Window, likeness: float) -> bool:
        surroundings = self._appearance.likeness(window, self._grid.surroundings)
        distance = self._motion.distance(window.pose.centre)
        return self._judge.recognises(likeness, surroundings, distance, self._motion.doubt)

    def _search(self, view: View) -> Window:
        """The best match in this frame's share of the sweep."""
        matches = []
        for pose, side, first_view in self._sweep.tiles(self._motion.pose):
            window = self._grid.window(view, self._mask.usable, pose, side)
            score = self._appearance.response(window, first_view)
            _, height, _, peak = cv2.minMaxLoc(score)
            matches.append((height, window, score, np.array(peak)))
        _, *best = max(matches, key=lambda match: match[0])
        return self._fitted(view, *best)

    def _settle(
        self, view: View, window: Window, likeness: float, state: TrackState, continuous: bool
    ) -> None:
        """Take from the match as much as the state allows: nothing, its place, or its looks too."""
        self._state = state
        if state is TrackState.LOST:
            self._particles.gather(self._motion.pose.centre)
            return
        self._sweep.restart()
        self._judge.record(likeness, state)
        self._motion.correct(window.pose, continuous)
        if state is TrackState.TRACKING:
            rate = self._judge.learning_rate
            self._appearance.learn(window, rate)
            if self._proposal:
                self._proposal.learn(window, rate)
            self._thumbnail = _thumbnail(view, window.pose)


def _thumbnail(view: View, pose: Pose) -> Image:
    return view.window(pose.centre, pose.axes / pose.size * (pose.size.max() / THUMBNAIL), THUMBNAIL)
