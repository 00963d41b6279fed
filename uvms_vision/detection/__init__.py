"""More like this: finds what resembles the pilot's examples, and tells the finds apart over time."""

from uvms_vision.detection.candidates import Candidate
from uvms_vision.detection.examples import Example
from uvms_vision.detection.finder import Finder
from uvms_vision.detection.settings import FinderSettings

__all__ = ["Candidate", "Example", "Finder", "FinderSettings"]
