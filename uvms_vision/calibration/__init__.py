"""Fitting lens, housing and rig to pictures of a board."""

from uvms_vision.calibration.board import Board
from uvms_vision.calibration.corners.detection import BoardFinder
from uvms_vision.calibration.corners.view_selection import pick_views
from uvms_vision.calibration.fit import Estimate, Fit
from uvms_vision.calibration.lens_fit import fit_lens
from uvms_vision.calibration.rig_fit import fit_housing, fit_rig
from uvms_vision.calibration.settings import CalibrationSettings
from uvms_vision.calibration.views import Observation, View
from uvms_vision.calibration.water_fit import fit_in_water

__all__ = [
    "Board",
    "BoardFinder",
    "CalibrationSettings",
    "Estimate",
    "Fit",
    "Observation",
    "View",
    "fit_housing",
    "fit_in_water",
    "fit_lens",
    "fit_rig",
    "pick_views",
]
