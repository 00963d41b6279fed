"""The default method: the paper's loop, with a stronger motion model, proposal and likelihood."""

from dataclasses import dataclass, replace

import numpy as np

from uvms_vision.arrays import Array, Image
from uvms_vision.flow import Motion, MotionSource
from uvms_vision.imaging.boxes import Box, visible_part, visible_share
from uvms_vision.tracking.distractors import APART, SAME, Distractors
from uvms_vision.tracking.frame_windows import FrameWindows
from uvms_vision.tracking.likelihood.features import SEARCH_CELLS, Window
from uvms_vision.tracking.likelihood.foreground import ramp
from uvms_vision.tracking.likelihood.target_model import Match, TargetModel
from uvms_vision.tracking.loss_detection import FASTEST, Evidence, LossDetector
from uvms_vision.tracking.motion_model import DOUBT_PER_BLIND_FRAME, MotionModel
from uvms_vision.tracking.particles import Particles
from uvms_vision.tracking.peaks import REACH, climb
from uvms_vision.tracking.pose import Pose
from uvms_vision.tracking.redetection import Search
from uvms_vision.tracking.settings import TrackerSettings
from uvms_vision.tracking.static_mask import StaticMask
from uvms_vision.tracking.track import TargetMask, Track, TrackState

SCATTER = 0.5
"""Boxes: the deviation of the particles' noise."""
PRIOR = 1.5
"""Boxes: the deviation of the belief in the prediction."""
COLOUR_WEIGHT = 0.4
SHARPNESS = 20.0
"""Log weight for each unit of score."""
EARLY_COMPARISONS = 6
LEAP = 1.3
"""Boxes from the prediction, beyond which a match must earn its place by its looks alone."""
BLINK = 6
"""Frames for which a passing fish may hide a target that is still followed."""
BETTER = 0.15
"""The lead in likeness that a searched match needs over an uncertain one in hand."""
WHOLE = 0.6
"""The share of the box that must be in the picture for its colours and its thumbnail to be of use."""
THUMBNAIL = 64
THUMBNAIL_FRAMES = 5
CRAWL = 5.0
"""The rate of learning for each box a frame of speed: the seabed behind a moving target keeps changing."""
JUMPS, JUMP_RATE = (0.02, 0.07), 0.4
"""Changes of view in a frame over which learning speeds up, and to what rate: shadows move with the lamps."""
SAME_COLOURS = 0.25
"""The most that a target's colours change from one frame to the next."""
SEEN = 3
"""Frames in which the target is seen before its mask is handed on."""


@dataclass(frozen=True)
class _Estimate:
    """One run of the filter."""

    window: Window
    score: Array
    """The likelihood at each of the window's cells."""
    guided: Array
    """The particles after CAMSHIFT, in pixels."""
    peaks: Array
    """The cell that each climbed to."""
    height: float
    """The score of the best."""
    match: Match


class GuidedFilter:
    """Flow moves the particles, CAMSHIFT guides them, and the learned template weighs them."""

    def __init__(
        self, image: Image, box: Box, usable: Image | None, settings: TrackerSettings, flow: MotionSource
    ) -> None:
        view, pose = FrameWindows(image.copy()), Pose.of_box(box)
        self._frame_span = Pose.of_box((0, 0, *view.size)).span
        self._cues = cues = settings.cues
        self._mask = StaticMask(view, usable)
        view.usable = self._mask.usable(view)
        self._motion = MotionModel(view, pose, flow if cues.flow else None)
        self._particles = Particles(pose.centre, settings.particles, np.random.default_rng(settings.seed))
        self.first = self._learn_afresh(view, box)

    def _learn_afresh(self, view: FrameWindows, box: Box) -> Track:
        pose = Pose.of_box(box)
        self._model = TargetModel(view, pose, self._cues)
        self._search = Search(self._model, pose, view.size)
        self._loss_detector = LossDetector()
        self._distractors = Distractors()
        self._predictions, self._turn = self._particles.centres, 0
        self._seen = self._unseen = 0
        self._is_in_blank_water = False
        self._colour_offset = np.zeros(2)
        self._state = TrackState.TRACKING
        self._thumbnail = _thumbnail(view, pose)
        return Track(box, 1.0, self._state, self._particles.centres, self._thumbnail)

    def update(self, image: Image, expected: Motion) -> Track:
        view, before = FrameWindows(image), self._motion.pose
        view.usable = self._mask.usable(view)
        camera = self._motion.predict(view, expected)
        self._particles.drift(camera or expected)
        self._distractors.predict(camera)
        self._model.carry(camera, self._motion.view_change)
        self._predictions = self._particles.centres
        estimate = self._follow(view, before.moved(expected))
        match = estimate.match
        followed = self._is_continuous(match, camera)
        state = self._state_of(match)
        needs_evidence = not followed or (state is TrackState.TRACKING and self._has_strayed)
        if needs_evidence and not self._recognised(match):
            state = TrackState.UNCERTAIN if followed else TrackState.LOST
        if state is not TrackState.TRACKING and (found := self._find(view, camera, match, state)):
            match, state, followed = found, self._state_of(found), False
        self._is_in_blank_water = camera is None and state is TrackState.TRACKING
        self._watch_distractors(estimate, match, state)
        self._settle(view, match, state, followed)
        if self._cues.still_mask:
            compared = self._mask.update(view, camera, self._motion.pose)
            if compared and self._mask.comparisons <= EARLY_COMPARISONS:
                self._model.forget_overlay(self._mask.usable(view))
        box = self._motion.pose.at(self._motion.pose.centre + self._colour_offset).box
        box, mask = visible_part(box, view.size) or box, None
        if state is TrackState.TRACKING and self._seen >= SEEN:
            mask = TargetMask(self._model.mask, match.pose.centre, match.window.step)
        return Track(box, match.likeness, state, estimate.guided, self._thumbnail, mask)

    def correct(self, image: Image, box: Box) -> Track:
        view, pose = FrameWindows(image.copy()), Pose.of_box(box)
        view.usable = self._mask.usable(view)
        self._motion.restart(pose)
        self._particles.gather(pose.centre)
        return self._learn_afresh(view, box)

    def add_depth(self, chance: TargetMask) -> None:
        self._model.add_depth(chance, self._motion.pose)

    @property
    def _has_strayed(self) -> bool:
        """Whether a match may be of anything. Flow that stops may mean a cut, unlike a steady lack."""
        return self._motion.doubt >= DOUBT_PER_BLIND_FRAME and not self._is_in_blank_water

    def _is_followed(self, centre: Array) -> bool:
        """Whether a match there can be the target of a moment ago, changed in shape."""
        return self._unseen <= BLINK and not self._has_strayed and self._motion.distance(centre) < LEAP

    def _is_continuous(self, match: Match, camera: Motion | None) -> bool:
        """Whether the match follows on from the last frame's. Blank water has no flow, but nor has a cut."""
        is_near = self._motion.distance(match.pose.centre) < LEAP
        is_same_scene = camera is not None or (is_near and self._model.colour_change(match) < SAME_COLOURS)
        return self._state is not TrackState.LOST and is_same_scene

    def _state_of(self, match: Match) -> TrackState:
        if self._distractors.distance(match.pose) < SAME:
            return TrackState.LOST
        return self._loss_detector.state(match.likeness)

    def _watch_distractors(self, estimate: _Estimate, match: Match, state: TrackState) -> None:
        target = self._motion.pose if state is TrackState.LOST else match.pose
        self._distractors.follow(estimate.window, estimate.score, target)
        if state is TrackState.TRACKING:
            self._distractors.discover(
                estimate.window, estimate.score, target, estimate.height, estimate.peaks
            )

    def _follow(self, view: FrameWindows, unmoved: Pose) -> _Estimate:
        """Run the filter at the prediction, and take more trouble if a target in hand now matches poorly."""
        first = self._filter(view, self._motion.pose)
        if self._state is not TrackState.LOST and self._state_of(first.match) is TrackState.TRACKING:
            return first
        if self._state is TrackState.TRACKING:
            # The flow may have been that of snow or of a passing arm.
            other = unmoved
        else:
            # Each particle has gone its own way since the target was last seen. Look along each in turn.
            self._turn += 1
            other = self._motion.last_seen.at(self._predictions[self._turn % len(self._predictions)])
            if self._state is TrackState.LOST and self._motion.distance(other.centre) < 0.5:
                return first
        best = max(first, self._filter(view, other), key=self._merit)
        if self._state is TrackState.LOST:
            return best
        return replace(
            best, match=self._model.refitted(view, best.match, self._is_followed(best.match.pose.centre))
        )

    def _merit(self, estimate: _Estimate) -> tuple[bool, float]:
        return self._state_of(estimate.match) is not TrackState.LOST, estimate.match.likeness

    def _filter(self, view: FrameWindows, predicted: Pose) -> _Estimate:
        """Scatter, guide, weigh and resample the particles."""
        model, particles = self._model, self._particles
        particles.scatter(predicted.centre, SCATTER * predicted.span)
        particles.centres[0] = predicted.centre
        window = model.window(view, predicted, SEARCH_CELLS)
        cells = window.cells(particles.centres).clip(0, SEARCH_CELLS - 1)
        raw = model.appearance.response(window) if self._cues.template else np.zeros_like(window.usable)
        if model.colour:
            cells, colour = model.colour.guide(window, cells)
            raw += COLOUR_WEIGHT * model.colour.trust * colour
        along = (np.arange(SEARCH_CELLS) - (SEARCH_CELLS - 1) / 2) / (PRIOR * predicted.span)
        width, height = np.hypot(*window.step)
        score = self._distractors.suppress(window, raw)
        score = score * np.outer(np.exp(-((along * height) ** 2) / 2), np.exp(-((along * width) ** 2) / 2))
        peaks = climb(score, cells, REACH)
        particles.centres = window.pixels(peaks)
        best = particles.resample(SHARPNESS * score[peaks[:, 1], peaks[:, 0]])
        peak = np.rint(window.cells(best)).astype(int)
        match = model.match(view, window, score, peak, self._is_followed(best))
        return _Estimate(window, raw, window.pixels(cells), peaks, float(raw[peak[1], peak[0]]), match)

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
        distance = np.hypot(*(self._predictions - match.pose.centre).T).min() / self._motion.pose.span
        distance = min(distance, self._motion.distance(match.pose.centre))
        doubt, span = self._motion.doubt, self._motion.pose.span
        evidence = Evidence(
            match.likeness,
            self._model.context(match),
            self._model.colour_change(match),
            zoom=match.pose.span / span,
            reach=min(max(distance, doubt), self._frame_span / span),
        )
        is_distractor = self._distractors.distance(match.pose) < SAME
        return not is_distractor and self._loss_detector.recognises(evidence, distance, doubt)

    def _rank(self, match: Match) -> float:
        """Between look-alikes, the surroundings decide."""
        return match.likeness + self._model.context(match)

    def _settle(self, view: FrameWindows, match: Match, state: TrackState, followed: bool) -> None:
        """Take from the match as much as the state allows: nothing, its place, or its looks too."""
        was, self._state = self._state, state
        self._unseen = 0 if state is TrackState.TRACKING else self._unseen + 1
        self._particles.centres = self._predictions
        if state is TrackState.LOST:
            if was is not TrackState.LOST:
                self._motion.fall_back()
            self._follow_colours(view, match)
            return
        self._colour_offset = np.zeros(2)
        self._loss_detector.record(match.likeness, state)
        if state is TrackState.UNCERTAIN:
            self._motion.follow(match.pose)
            return
        self._motion.confirm(match.pose, followed, self._loss_detector.learning_rate)
        self._particles.gather(match.pose.centre)
        self._particles.launch(self._motion.velocity)
        self._search.restart()
        self._seen += 1
        # While a look-alike overlaps the target, the two would be learned as one.
        if self._distractors.distance(match.pose) > APART:
            rate = max(self._loss_detector.learning_rate, min(CRAWL * self._motion.speed, FASTEST))
            rate = max(rate, JUMP_RATE * ramp(self._motion.view_change, JUMPS))
            self._model.learn(match, rate, self._motion.speed)
        if self._seen % THUMBNAIL_FRAMES == 0 and visible_share(match.pose.box, view.size) > WHOLE:
            self._thumbnail = _thumbnail(view, match.pose)

    def _follow_colours(self, view: FrameWindows, match: Match) -> None:
        """A lost target may have changed its shape. Its colours move the best guess, not the prediction."""
        pose, colour = self._motion.pose, self._model.colour
        if colour and visible_share(pose.box, view.size) > WHOLE:
            is_alike = self._state_of(match) is not TrackState.LOST and colour.evidence(match.window) > 0
            start = match.pose.centre if is_alike else pose.centre + self._colour_offset
            window = self._model.grid.window(view, pose.at(start), SEARCH_CELLS)
            cells, _ = colour.guide(window, window.cells(start[None]))
            offset, reach = window.pixels(cells[0]) - pose.centre, self._motion.doubt * pose.span
            self._colour_offset = offset * min(1.0, reach / (np.hypot(*offset) + 1e-9))


def _thumbnail(view: FrameWindows, pose: Pose) -> Image:
    return view.window(pose.centre, pose.axes / pose.size * (pose.size.max() / THUMBNAIL), THUMBNAIL)
