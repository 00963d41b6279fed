"""All that the default method knows of its target's looks, and how well a place in a frame matches."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from uvms_vision.arrays import Array, Image
from uvms_vision.imaging.boxes import visible_share
from uvms_vision.tracking.camshift import ColourProposal
from uvms_vision.tracking.frame_windows import FrameWindows
from uvms_vision.tracking.likelihood.appearance import Appearance
from uvms_vision.tracking.likelihood.features import Grid, Window
from uvms_vision.tracking.peaks import summit
from uvms_vision.tracking.pose import Pose
from uvms_vision.tracking.settings import CueSettings

DEFORMATION = 0.6
VETO = 0.4
"""How far its colours can raise and lower a match's likeness."""
LEAST_VISIBLE = 0.2
SMALLEST_SIDE = 4.0
LARGEST_STRETCH = 1.7
"""Of either side, from the shape that the operator drew."""
REFITS = 2


@dataclass(frozen=True)
class Match:
    window: Window
    likeness: float
    """From 0 to 1."""

    @property
    def pose(self) -> Pose:
        return self.window.pose


class TargetModel:
    def __init__(self, view: FrameWindows, pose: Pose, cues: CueSettings) -> None:
        self.grid = Grid(pose)
        self._cues, self._chosen = cues, (view, pose)
        self._memorise(self.grid.window(view, pose))

    def _memorise(self, window: Window) -> None:
        self.colour = ColourProposal(self.grid, window) if self._cues.colour else None
        self.appearance = Appearance(self.grid, window, self._cues.first_view)
        self._unmasked = np.vdot(window.usable, self.grid.focus)

    def forget_overlay(self, usable: Image) -> None:
        """Text in the operator's box shows as such only once the scene has moved. Start again without it."""
        view, pose = self._chosen
        view.usable = usable
        window = self.grid.window(view, pose)
        if np.vdot(window.usable, self.grid.focus) < 0.9 * self._unmasked:
            self._memorise(window)

    def learn(self, match: Match, rate: float) -> None:
        self.appearance.learn(match.window, rate)
        if self.colour:
            self.colour.learn(match.window, rate)

    def match(self, view: FrameWindows, window: Window, score: Array, peak: Array, followed: bool) -> Match:
        """The target as seen at a peak of a window's scores. `followed`: it was there a frame ago."""
        pose = window.pose.at(window.pixels(summit(score, peak)))
        if self._cues.alignment:
            pose = self.appearance.aligned(window.around(peak) or self.grid.window(view, pose))
        return self._match_at(view, pose, followed)

    def refitted(self, view: FrameWindows, match: Match, followed: bool) -> Match:
        """One step of alignment is enough unless the target has changed much. Take more while they help."""
        for _ in range(REFITS * self._cues.alignment):
            better = self._match_at(view, self.appearance.aligned(match.window), followed)
            if better.likeness <= match.likeness:
                break
            match = better
        return match

    def context(self, match: Match) -> float:
        """How alike the match's surroundings are to the target's."""
        return self.appearance.likeness(match.window, self.grid.surroundings)

    def _match_at(self, view: FrameWindows, pose: Pose, followed: bool) -> Match:
        drawn = self._chosen[1]
        shape = drawn.size * (pose.span / drawn.span)
        size = pose.size.clip(shape / LARGEST_STRETCH, shape * LARGEST_STRETCH)
        pose = Pose(pose.centre, size.clip(SMALLEST_SIDE, 2 * max(view.size)), pose.angle)
        window = self.grid.window(view, pose)
        likeness = min(max(self.appearance.likeness(window, self.grid.focus), 0.0), 1.0)
        if self.colour:
            # A target that bends or tumbles keeps its colours; one that is being hidden does not.
            evidence = self.colour.evidence(window)
            room = DEFORMATION * followed * (1 - likeness) if evidence > 0 else VETO * likeness
            likeness += evidence * room
        # A sliver at the border matches almost anything, so it counts for less.
        return Match(window, likeness * min(visible_share(pose.box, view.size) / LEAST_VISIBLE, 1.0))
