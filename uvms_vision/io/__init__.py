"""Users' files: settings, calibrations, images, video, bags and tables."""

from uvms_vision.io.bags import create_bag, open_bag
from uvms_vision.io.documents import read_document, read_settings
from uvms_vision.io.example_files import read_examples, write_examples
from uvms_vision.io.media.image_files import read_image, read_mask, write_image
from uvms_vision.io.media.ros_images import decode_image
from uvms_vision.io.media.sources import Source, open_source
from uvms_vision.io.media.video import VideoWriter
from uvms_vision.io.rigs.lens_file import lens_from_camera_info, read_lens
from uvms_vision.io.rigs.rig_file import read_rig
from uvms_vision.io.tables import TableWriter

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
    "read_examples",
    "read_image",
    "read_lens",
    "read_mask",
    "read_rig",
    "read_settings",
    "write_examples",
    "write_image",
]
