"""The default method: the paper's loop, with a stronger motion model, proposal and likelihood."""

from dataclasses import dataclass

import numpy as np

from uvms_vision.arrays import Array, Image
from uvms_vision.flow import Motion, MotionSource
from uvms_vision.tracking.appearance import Appearance
from uvms_vision.tracking.colour import ColourProposal
from uvms_vision.tracking.features import Grid, Window
from uvms_vision.tracking.particles import Particles
from uvms_vision.tracking.peaks import climb, highest, summit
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
CANDIDATES = 3
EARLY_COMPARISONS = 6
DEFORMATION = 0.6
VETO = 0.4
BETTER = 0.15
LEAST_VISIBLE = 0.2
SMALLEST_SIDE = 4.0
THUMBNAIL = 64


@dataclass(frozen=True)
class Match:
    window: Window
    likeness: float


class GuidedFilter:
    """Flow moves the particles, CAMSHIFT guides them, and the learned template weighs them."""

    def __init__(
        self, image: Image, box: Box, usable: Image | None, settings: TrackerSettings, flow: MotionSource
    ) -> None:
        view, pose = View(image.copy()), Pose.of_box(box)
        self._cues = cues = settings.cues
        self._grid = Grid(pose)
        self._mask = StillMask(view, usable)
        self._motion = MotionModel(view, self._mask.usable, pose, flow if cues.flow else None)
        self._chosen = view, pose
        self._memorise(self._window(view, pose))
        self._particles = Particles(pose.centre, settings.particles, np.random.default_rng(settings.seed))
        self._sweep = Sweep(self._grid, pose, view.size)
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
        hypotheses, match = self._filter(view, predicted)
        followed = self._state is not TrackState.LOST
        state = self._judge.state(match.likeness)
        if not followed and not self._recognised(match):
            state = TrackState.LOST
        if state is not TrackState.TRACKING and self._cues.search and (found := self._search(view)):
            if state is TrackState.LOST or found.likeness > match.likeness + BETTER:
                match, state, followed = found, self._judge.state(found.likeness), False
                self._particles.gather(found.window.pose.centre)
        self._settle(view, match, state, followed)
        if self._cues.still_mask and self._mask.update(view, camera, self._motion.pose):
            self._forget_overlay()
        box = self._motion.pose.box
        return Track(visible_part(box, view.size) or box, match.likeness, state, hypotheses, self._thumbnail)

    def _memorise(self, window: Window) -> None:
        self._proposal = ColourProposal(self._grid, window) if self._cues.colour else None
        self._appearance = Appearance(self._grid, window, self._cues.first_view)
        self._unmasked = np.vdot(window.usable, self._grid.focus)

    def _forget_overlay(self) -> None:
        """Text in the operator's box shows as such only once the scene has moved. Start again without it."""
        if self._mask.comparisons <= EARLY_COMPARISONS:
            window = self._window(*self._chosen)
            if np.vdot(window.usable, self._grid.focus) < 0.9 * self._unmasked:
                self._memorise(window)

    def _window(self, view: View, pose: Pose) -> Window:
        return self._grid.window(view, self._mask.usable, pose)

    def _filter(self, view: View, predicted: Pose) -> tuple[Array, Match]:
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
        peak = np.rint(window.cells(best)).astype(int)
        return window.pixels(cells), self._fitted(
            view, window, score, peak, self._state is TrackState.TRACKING
        )

    def _fitted(self, view: View, window: Window, score: Array, peak: Array, followed: bool) -> Match:
        """The target as seen at a peak of the window's scores."""
        pose = window.pose.at(window.pixels(summit(score, peak)))
        if self._cues.alignment:
            pose = self._appearance.aligned(window.around(peak) or self._window(view, pose))
        size = np.clip(pose.size, SMALLEST_SIDE, 2 * max(view.size))
        fitted = self._window(view, Pose(pose.centre, size, pose.angle))
        likeness = min(max(self._appearance.likeness(fitted, self._grid.focus), 0.0), 1.0)
        if self._proposal:
            # A target that bends or tumbles keeps its colours; one that is being hidden does not.
            evidence = self._proposal.evidence(fitted)
            likeness += evidence * (
                DEFORMATION * followed * (1 - likeness) if evidence > 0 else VETO * likeness
            )
        # A sliver at the border matches almost anything, so it counts for less.
        return Match(fitted, likeness * min(_visible_share(fitted.pose.box, view) / LEAST_VISIBLE, 1.0))

    def _recognised(self, match: Match) -> bool:
        surroundings = self._appearance.likeness(match.window, self._grid.surroundings)
        distance = self._motion.distance(match.window.pose.centre)
        return self._judge.recognises(match.likeness, surroundings, distance, self._motion.doubt)

    def _search(self, view: View) -> Match | None:
        """The target, if it is in this frame's share of the sweep."""
        peaks = []
        for tile in self._sweep.tiles(self._motion.pose):
            window = self._grid.window(view, self._mask.usable, tile.pose, tile.side)
            score = self._appearance.response(window, tile.first_view)
            peaks += [(height, window, score, cell) for height, cell in highest(score, CANDIDATES, REACH)]
        peaks.sort(key=lambda peak: -peak[0])
        matches = (self._fitted(view, *peak[1:], followed=False) for peak in peaks[:CANDIDATES])
        return max(filter(self._recognised, matches), key=self._rank, default=None)

    def _rank(self, match: Match) -> float:
        """Between look-alikes, the surroundings decide."""
        return match.likeness + self._appearance.likeness(match.window, self._grid.surroundings)

    def _settle(self, view: View, match: Match, state: TrackState, followed: bool) -> None:
        """Take from the match as much as the state allows: nothing, its place, or its looks too."""
        self._state = state
        if state is TrackState.LOST:
            self._particles.gather(self._motion.pose.centre)
            return
        self._judge.record(match.likeness, state)
        if state is TrackState.UNCERTAIN:
            self._motion.follow(match.window.pose)
            return
        self._motion.confirm(match.window.pose, followed)
        self._sweep.restart()
        self._appearance.learn(match.window, self._judge.learning_rate)
        if self._proposal:
            self._proposal.learn(match.window, self._judge.learning_rate)
        self._thumbnail = _thumbnail(view, match.window.pose)


def _visible_share(box: Box, view: View) -> float:
    visible = visible_part(box, view.size)
    return visible[2] * visible[3] / min(box[2] * box[3], view.size[0] * view.size[1]) if visible else 0.0


def _thumbnail(view: View, pose: Pose) -> Image:
    return view.window(pose.centre, pose.axes / pose.size * (pose.size.max() / THUMBNAIL), THUMBNAIL)
