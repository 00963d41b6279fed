"""Deciding whether what was found is the target."""

from uvms_vision.tracking.track import TrackState

SURE = 0.55
LOST = 0.4
"""Likeness at which the state changes, however poorly the target usually matches."""
SURE_SHARE = 0.75
LOST_SHARE = 0.5
"""The same, as shares of the usual likeness."""
FOUND = 0.75
CONTEXT = 0.25
FOUND_SHARE = 0.7
"""To end a loss: likeness plus a share of the surroundings' likeness; and a share of the usual."""
SAME_PLACE = 0.5
"""The likeness of surroundings that tells the target from a look-alike."""
NEAR = 0.6
"""Boxes."""
MARGIN = 0.1
RISE, FALL = 0.15, 0.03
LEARNING = 0.5
SLOWEST, FASTEST = 0.02, 0.15


class LossDetector:
    """Holds a match against the target's usual likeness, which is high at 60 frames a second and low at 1."""

    def __init__(self) -> None:
        self._usual = 0.75
        self._rival = 0.0

    def state(self, likeness: float) -> TrackState:
        if likeness >= max(SURE, SURE_SHARE * self._usual):
            return TrackState.TRACKING
        return TrackState.UNCERTAIN if likeness >= max(LOST, LOST_SHARE * self._usual) else TrackState.LOST

    def recognises(self, likeness: float, surroundings: float, distance: float, doubt: float) -> bool:
        """Whether a match ends a loss. It lies `distance` boxes from a prediction good to `doubt`."""
        if likeness + CONTEXT * surroundings < FOUND or likeness < max(SURE, FOUND_SHARE * self._usual):
            return False
        if distance <= NEAR or surroundings >= SAME_PLACE:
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
