"""Markers: finding them, fitting their edges, and their pose through the housing."""

from uvms_vision.markers.marker import BOARD, Marker, MarkerStatus, MarkerView

__all__ = ["BOARD", "Marker", "MarkerStatus", "MarkerView"]
