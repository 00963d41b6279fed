"""Users' files: settings, calibrations, images, video, bags and tables."""

from uvms_vision.io.documents import read_document, read_settings
from uvms_vision.io.images import decode_image, read_image, write_image

__all__ = ["decode_image", "read_document", "read_image", "read_settings", "write_image"]
