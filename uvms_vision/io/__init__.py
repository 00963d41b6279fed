"""Users' files: settings, calibrations, images, video, bags and tables."""

from uvms_vision.io.calibration import lens_from_camera_info, read_lens
from uvms_vision.io.documents import read_document, read_settings
from uvms_vision.io.images import decode_image, read_image, write_image

__all__ = [
    "decode_image",
    "lens_from_camera_info",
    "read_document",
    "read_image",
    "read_lens",
    "read_settings",
    "write_image",
]
