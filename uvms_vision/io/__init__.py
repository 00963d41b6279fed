"""Users' files: settings, calibrations, images, video, bags and tables."""

from uvms_vision.io.bags import create_bag, open_bag
from uvms_vision.io.calibration import lens_from_camera_info, read_lens
from uvms_vision.io.documents import read_document, read_settings
from uvms_vision.io.image_files import read_mask
from uvms_vision.io.images import decode_image, read_image, write_image
from uvms_vision.io.rig_file import read_rig
from uvms_vision.io.sources import Source, open_source
from uvms_vision.io.tables import TableWriter
from uvms_vision.io.video import VideoWriter

__all__ = [
    "Source",
    "TableWriter",
    "VideoWriter",
    "create_bag",
    "decode_image",
    "lens_from_camera_info",
    "open_bag",
    "open_source",
    "read_document",
    "read_image",
    "read_lens",
    "read_mask",
    "read_rig",
    "read_settings",
    "write_image",
]
