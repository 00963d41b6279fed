"""Following a boxed target from frame to frame."""

from uvms_vision.tracking.drawing import draw_track
from uvms_vision.tracking.settings import TrackerSettings
from uvms_vision.tracking.track import TargetMask, Track, TrackState
from uvms_vision.tracking.tracker import Tracker

__all__ = ["TargetMask", "Track", "TrackState", "Tracker", "TrackerSettings", "draw_track"]
