"""The one camera model: exact rays through air, wall and water."""

from uvms_vision.optics.camera import Camera
from uvms_vision.optics.housings import Cylinder, DomePort, FlatPort, Housing
from uvms_vision.optics.lens import Lens
from uvms_vision.optics.triangulation import Triangulation, triangulate
from uvms_vision.optics.water import water_index

__all__ = [
    "Camera",
    "Cylinder",
    "DomePort",
    "FlatPort",
    "Housing",
    "Lens",
    "Triangulation",
    "triangulate",
    "water_index",
]
