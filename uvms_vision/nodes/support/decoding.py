"""A node's images as arrays: by cv_bridge where it works, and otherwise as a replay decodes them."""

from __future__ import annotations

import io
from contextlib import redirect_stderr
from functools import cache
from typing import Any

from uvms_vision.arrays import Image
from uvms_vision.imaging.bit_depth import BitDepth
from uvms_vision.io.media.image_headers import check_size
from uvms_vision.io.media.ros_images import decode_image

_PIXEL_BYTES = {
    **dict.fromkeys(["mono8", "bayer_rggb8", "bayer_bggr8", "bayer_gbrg8", "bayer_grbg8"], 1),
    **{"yuv422": 2, "bgr8": 3, "rgb8": 3, "bgra8": 4, "rgba8": 4},
}
"""Of the encodings on which both agree. cv_bridge takes all 16 bits for used, and misreads some padding."""


class Decoder:
    def __init__(self) -> None:
        self.bridge = _working_bridge()
        """A `CvBridge`, or None."""
        self._depth = BitDepth()

    def decode(self, message: Any, *, copy: bool = True) -> Image:
        """Decode an Image or CompressedImage to 8-bit BGR or grey. `copy` is that of `decode_image`."""
        if not self.uses_bridge(message):
            return decode_image(message, self._depth, copy=copy)
        check_size(message.width, message.height)
        return self.bridge.imgmsg_to_cv2(message, "mono8" if message.encoding == "mono8" else "bgr8")

    def uses_bridge(self, message: Any) -> bool:
        """Only for a well-formed image, because our decoder says what is wrong with the others."""
        if self.bridge is None or getattr(message, "encoding", "") not in _PIXEL_BYTES:
            return False
        is_packed = message.step == message.width * _PIXEL_BYTES[message.encoding]
        is_whole = len(message.data) == message.step * message.height
        return is_packed and is_whole and message.width % 2 == 0 and not message.is_bigendian


@cache
def _working_bridge() -> Any:
    """One that was built for another NumPy imports with only a complaint, and then crashes the process."""
    try:
        with redirect_stderr(io.StringIO()) as complaints:
            from cv_bridge import CvBridge, getCvType  # noqa: F401 (the second shows that its C++ loaded)

            bridge = CvBridge()
    except Exception:  # Such a build also fails in many other ways.
        return None
    return None if complaints.getvalue() else bridge
