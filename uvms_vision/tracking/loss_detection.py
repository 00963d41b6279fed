"""Deciding whether what was found is the target."""

import math
from dataclasses import dataclass

from uvms_vision.tracking.track import TrackState

SURE = 0.55
LOST = 0.4
"""Likeness at which the state changes, however poorly the target usually matches."""
SURE_SHARE = 0.75
LOST_SHARE = 0.5
"""The same, as shares of the usual likeness."""
FOUND = 0.75
FOUND_SHARE = 0.7
"""To end a loss: the likeness at which the odds are even, and the least share of the usual likeness."""
LIKENESS_ODDS, SURROUNDINGS_ODDS = 30.0, 12.0
"""Log odds for each unit of the target's likeness, and of its surroundings'."""
COLOUR_ODDS, ZOOM_ODDS = 6.0, 4.0
"""Log odds against other colours, finite since lamps get switched; and against each unit of log size."""
SAME_PLACE = 0.5
"""The likeness of surroundings that tells the target from a look-alike."""
NEAR = 0.6
"""Boxes."""
MARGIN = 0.1
RISE, FALL = 0.15, 0.03
LEARNING = 0.5
SLOWEST, FASTEST = 0.02, 0.15


@dataclass(frozen=True)
class Evidence:
    """What speaks for and against a match being the lost target."""

    likeness: float
    surroundings: float
    """Their likeness."""
    colour_change: float
    """From 0 for the colours last seen, to 1 for others."""
    zoom: float
    """Its size over the predicted one."""
    reach: float
    """Boxes: how far the target may have gone. The farther, the more chances for something else to match."""

    @property
    def log_odds(self) -> float:
        """A likelihood ratio against the background, times the prior of this place and size."""
        looks = LIKENESS_ODDS * (self.likeness - FOUND) + SURROUNDINGS_ODDS * self.surroundings
        prior = -math.log1p(self.reach) - ZOOM_ODDS * abs(math.log(self.zoom))
        return looks - COLOUR_ODDS * self.colour_change + prior


class LossDetector:
    """Holds a match against the target's usual likeness, which is high at 60 frames a second and low at 1."""

    def __init__(self) -> None:
        self._usual = 0.75
        self._rival = 0.0

    def state(self, likeness: float) -> TrackState:
        if likeness >= max(SURE, SURE_SHARE * self._usual):
            return TrackState.TRACKING
        return TrackState.UNCERTAIN if likeness >= max(LOST, LOST_SHARE * self._usual) else TrackState.LOST

    def recognises(self, evidence: Evidence, distance: float, doubt: float) -> bool:
        """Whether a match ends a loss. It lies `distance` boxes from a prediction good to `doubt`."""
        likeness = evidence.likeness
        if evidence.log_odds < 0 or likeness < max(SURE, FOUND_SHARE * self._usual):
            return False
        if distance <= NEAR or evidence.surroundings >= SAME_PLACE:
            return True
        if distance > NEAR + doubt:
            # It cannot be the target, so remember how well a look-alike matches for when the doubt has grown.
            self._rival = max(self._rival, likeness)
        return likeness > self._rival + MARGIN

    def record(self, likeness: float, state: TrackState) -> None:
        """Get used to a match; slowly while unsure, so that a lasting change is accepted in the end."""
        if state is TrackState.TRACKING:
            self._rival = 0.0
        self._usual += (RISE if likeness > self._usual else FALL) * (likeness - self._usual)

    @property
    def learning_rate(self) -> float:
        """Slow for a target that changes little between frames, or a passing arm would be learned."""
        return min(max(LEARNING * (1 - self._usual), SLOWEST), FASTEST)
