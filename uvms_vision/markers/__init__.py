"""Markers: finding them, fitting their edges, and their pose through the housing."""

from uvms_vision.markers.finder import MarkerFinder
from uvms_vision.markers.marker import BOARD, Marker, MarkerStatus, MarkerView
from uvms_vision.markers.marker_set import MarkerSet
from uvms_vision.markers.settings import MarkerSettings

__all__ = ["BOARD", "Marker", "MarkerFinder", "MarkerSet", "MarkerSettings", "MarkerStatus", "MarkerView"]
