"""The cells that every `track.csv` starts with."""

from collections.abc import Iterable

from uvms_vision.io.tables import Seconds
from uvms_vision.tracking import TrackState

TRACK_COLUMNS = ("frame", "stamp", "x", "y", "w", "h", "confidence", "state")


def track_cells(
    frame: int, stamp_ns: int, box: Iterable[float] | None, confidence: float, state: TrackState | str
) -> list[object]:
    cells = [None] * 5 if box is None else [*(round(float(value), 3) for value in box), round(confidence, 4)]
    return [frame, Seconds(stamp_ns), *cells, state]
