"""All that the default method knows of its target's looks, and how well a place in a frame matches."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from uvms_vision.arrays import Array, Image
from uvms_vision.flow import Motion
from uvms_vision.imaging.boxes import visible_share
from uvms_vision.tracking.camshift import ColourProposal
from uvms_vision.tracking.frame_windows import FrameWindows
from uvms_vision.tracking.likelihood.appearance import Appearance
from uvms_vision.tracking.likelihood.features import MODEL_CELLS, Grid, Window
from uvms_vision.tracking.likelihood.foreground import Foreground, fused, ramp
from uvms_vision.tracking.likelihood.parallax import RelativeMotion
from uvms_vision.tracking.likelihood.presence import Presence
from uvms_vision.tracking.peaks import summit
from uvms_vision.tracking.pose import Pose
from uvms_vision.tracking.settings import CueSettings
from uvms_vision.tracking.track import TargetMask

DEFORMATION = 0.6
VETO = 0.2
"""How far its colours can raise and lower a match's likeness."""
UNLIKE = 0.25
"""A likeness that no bending explains. Colours count in full from twice this."""
LEAST_VISIBLE = 0.2
SMALLEST_SIDE = 4.0
LARGEST_STRETCH = 1.7
"""Of either side, from the shape that the operator drew."""
REFITS = 2
OTHER_COLOURS = (0.05, 0.2)
"""Changes of chromaticity: what a moving lamp may cause, and what it cannot."""
DARK = 20.0
"""Grey levels. Below this, chromaticity is mostly noise."""
TURNING, BLIND_CHANGE = 3.0, 0.3
"""How much of its looks a target may change as it swims its own length; and in an unmeasured step."""
MASK_RATE = 2.0
"""The mask learns this many times as fast as the template."""
DEPTH_FADE = 0.97
"""Each frame."""
FAMILIAR = 0.5
"""While the first view holds, it knows the size well, and the outline counts for this much less."""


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
        self._motion = RelativeMotion(window)
        self._depth_odds = np.zeros_like(self.grid.radius)
        window = self._coloured(window)
        self._foreground = Foreground(self.grid, window, self._chance(window), self._trust)
        self.appearance = Appearance(self.grid, window, self._cues.first_view, self.mask)
        self._presence = Presence(window, self.appearance.focus, self.colour.space) if self.colour else None
        self._chromaticity = self._chromaticity_of(window)
        self._unmasked = np.vdot(window.usable, self.grid.focus)

    @property
    def mask(self) -> Array:
        """How far each cell counts as the target's."""
        return self._foreground.weights if self._cues.foreground else np.ones_like(self.grid.radius)

    def window(self, view: FrameWindows, pose: Pose, side: int = MODEL_CELLS) -> Window:
        return self._coloured(self.grid.window(view, pose, side))

    def carry(self, camera: Motion | None, view_change: float) -> None:
        """Take in the camera's motion since the last frame; None if it could not be measured."""
        self._motion.carry(camera)
        if self._presence:
            self._presence.carry(view_change if camera else BLIND_CHANGE)

    def add_depth(self, chance: TargetMask, pose: Pose) -> None:
        """Take in what depth says of a picture that has the target at `pose`."""
        pixels = pose.centre + np.dstack([self.grid.x, self.grid.y]) @ (pose.axes / self.grid.target).T
        values = chance.at(pixels).clip(0.05, 0.95)
        self._depth_odds = np.log(values / (1 - values))

    @property
    def _trust(self) -> float:
        return self.colour.trust if self.colour else 0.0

    @property
    def _odds(self) -> Array:
        return self._motion.odds + self._depth_odds

    def _chance(self, window: Window) -> Array:
        colour = np.full_like(window.usable, 0.5) if window.projection is None else window.projection
        return fused(colour, self._trust, self._odds)

    def _coloured(self, window: Window) -> Window:
        if not self.colour:
            return window
        return replace(window, projection=self.colour.back_projection(window), colour_trust=self.colour.trust)

    def forget_overlay(self, usable: Image) -> None:
        """Text in the operator's box shows as such only once the scene has moved. Start again without it."""
        view, pose = self._chosen
        view.usable = usable
        window = self.grid.window(view, pose)
        if np.vdot(window.usable, self.grid.focus) < 0.9 * self._unmasked:
            self._memorise(window)

    def learn(self, match: Match, rate: float, speed: float) -> None:
        """`speed` is the target's over the seabed, in boxes a frame."""
        window = match.window
        self._chromaticity = self._chromaticity_of(window)
        if self._cues.foreground:
            self._motion.learn(window)
            self._foreground.learn(window, self._chance(window), MASK_RATE * rate, self._trust)
            self._depth_odds *= DEPTH_FADE
        self.appearance.learn(window, rate, self.mask)
        if self.colour and self._presence:
            self.colour.learn(window, rate, 1 / (1 + np.exp(-self._odds)))
            own_change = TURNING * speed + rate * self._motion.is_moving
            self._presence.learn(window, self.appearance.focus, own_change)

    def match(self, view: FrameWindows, window: Window, score: Array, peak: Array, followed: bool) -> Match:
        """The target as seen at a peak of a window's scores. `followed`: it was there a frame ago."""
        pose = window.pose.at(window.pixels(summit(score, peak)))
        near = window.around(peak) or self.window(view, pose)
        if self._cues.alignment:
            pose = self.appearance.aligned(near)
        if followed and self._cues.foreground:
            trust = 1 - FAMILIAR * self.appearance.familiarity
            pose = self._foreground.nudged(pose, near, self._chance(near), trust)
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

    def colour_change(self, match: Match) -> float:
        """From 0 to 1. The features leave out the colour cast, but the same target mostly keeps it."""
        return ramp(math.dist(self._chromaticity_of(match.window), self._chromaticity), OTHER_COLOURS)

    def _chromaticity_of(self, window: Window) -> Array:
        weights = (self.grid.inside * window.usable).ravel()
        means = window.colours.reshape(3, -1) @ weights / (weights.sum() + 1e-6)
        return means[1:] / (means[0] + DARK)

    def _match_at(self, view: FrameWindows, pose: Pose, followed: bool) -> Match:
        drawn = self._chosen[1]
        shape = drawn.size * (pose.span / drawn.span)
        size = pose.size.clip(shape / LARGEST_STRETCH, shape * LARGEST_STRETCH)
        pose = Pose(pose.centre, size.clip(SMALLEST_SIDE, 2 * max(view.size)), pose.angle)
        window = self.window(view, pose)
        likeness = min(max(self.appearance.likeness(window, self.appearance.focus), 0.0), 1.0)
        if self.colour and self._presence:
            # A target that bends or tumbles keeps its colours; one that is being hidden does not.
            evidence = self.colour.evidence(window)
            deformation = DEFORMATION * followed * ramp(likeness, (UNLIKE, 2 * UNLIKE))
            room = deformation * (1 - likeness) if evidence > 0 else VETO * likeness
            likeness += evidence * room
            likeness *= self._presence.share(window)
        # A sliver at the border matches almost anything, so it counts for less.
        return Match(window, likeness * min(visible_share(pose.box, view.size) / LEAST_VISIBLE, 1.0))
