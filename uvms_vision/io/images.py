"""The one decoder of `sensor_msgs` images, for nodes and bags alike."""

from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from uvms_vision.arrays import Array, Image
from uvms_vision.errors import InputError
from uvms_vision.io.image_files import check_size, decompress, read_image, to_8_bits, write_image
from uvms_vision.io.text import printable

__all__ = ["ENCODINGS", "decode_image", "read_image", "write_image"]


@dataclass(frozen=True)
class _Layout:
    channels: int
    channel_bytes: int
    to_bgr: int | None


_COLOURS = {
    "mono": (1, None),
    "bgr": (3, None),
    "rgb": (3, cv2.COLOR_RGB2BGR),
    "bgra": (4, cv2.COLOR_BGRA2BGR),
    "rgba": (4, cv2.COLOR_RGBA2BGR),
    # ROS names a mosaic from its first row; OpenCV from the second row's second pixel.
    "bayer_rggb": (1, cv2.COLOR_BayerBG2BGR),
    "bayer_bggr": (1, cv2.COLOR_BayerRG2BGR),
    "bayer_gbrg": (1, cv2.COLOR_BayerGR2BGR),
    "bayer_grbg": (1, cv2.COLOR_BayerGB2BGR),
}
_UYVY = _Layout(2, 1, cv2.COLOR_YUV2BGR_UYVY)
_YUYV = _Layout(2, 1, cv2.COLOR_YUV2BGR_YUY2)

ENCODINGS = {
    f"{name}{bits}": _Layout(channels, bits // 8, to_bgr)
    for name, (channels, to_bgr) in _COLOURS.items()
    for bits in (8, 16)
}
ENCODINGS |= {"yuv422": _UYVY, "uyvy": _UYVY, "yuv422_yuy2": _YUYV, "yuyv": _YUYV}
ENCODINGS |= {
    f"{bits}uc{channels}": ENCODINGS[f"{name}{bits}"]
    for name, channels in [("mono", 1), ("bgr", 3), ("bgra", 4)]
    for bits in (8, 16)
}


def decode_image(message: Any) -> Image:
    """Decode an Image or CompressedImage, from rclpy or rosbags, to a new 8-bit BGR or grey array."""
    if hasattr(message, "format"):
        return _decode_compressed(message)
    check_size(message.width, message.height)
    layout = ENCODINGS.get(message.encoding.strip().lower())
    if layout is None:
        return _decode_with_cv_bridge(message)
    return _convert(to_8_bits(_unpack(message, layout)), layout)


def _unpack(message: Any, layout: _Layout) -> Array:
    """View the message's bytes as (H, W, channels), without the padding."""
    width, height, step = message.width, message.height, message.step
    data = np.frombuffer(message.data, np.uint8)
    pixel = layout.channels * layout.channel_bytes
    row = width * pixel
    described = f"a {width}x{height} {message.encoding} image"
    if step < row or _is_wider_pixel(step, row, width):
        raise InputError(f"step {step} contradicts {described}, whose rows take {row} bytes")
    if not step * (height - 1) + row <= data.size <= step * height:
        raise InputError(f"{described} with step {step} takes {step * height} bytes, but has {data.size}")
    return np.ndarray(
        (height, width, layout.channels),
        f"{'>' if message.is_bigendian else '<'}u{layout.channel_bytes}",
        data,
        strides=(step, pixel, layout.channel_bytes),
    )


def _is_wider_pixel(step: int, row: int, width: int) -> bool:
    """Whether the step is that of another encoding, as when RGB is labelled mono8, and not padding."""
    aligned = any(step == row + -row % alignment for alignment in (128, 256, 512))
    return step - row > 64 and step % width == 0 and not aligned


def _convert(pixels: Array, layout: _Layout) -> Image:
    if layout in (_UYVY, _YUYV) and pixels.shape[1] % 2:
        raise InputError(f"a YUV 4:2:2 image needs an even width, not {pixels.shape[1]}")
    if layout.to_bgr is not None:
        try:
            return cv2.cvtColor(np.ascontiguousarray(pixels), layout.to_bgr)
        except cv2.error:  # As 4.5 does on a single pixel.
            raise InputError(f"OpenCV cannot convert a {pixels.shape[1]}x{len(pixels)} image") from None
    return (pixels[..., 0] if layout.channels == 1 else pixels).copy()


def _decode_compressed(message: Any) -> Image:
    """The format is a bare name, or `ORIGINAL; CODEC compressed STORED` from image_transport."""
    original, _, stored = (part.strip() for part in message.format.lower().partition(";"))
    if any(name in message.format.lower() for name in ("compresseddepth", "h264", "h265", "hevc")):
        raise InputError(f"format '{printable(message.format)}' is not supported; use JPEG or PNG")
    image = decompress(bytes(message.data), upright=False)
    if image.ndim == 2 and original.startswith("bayer") and original in ENCODINGS:
        return _convert(image, ENCODINGS[original])
    if image.ndim == 3 and "compressed rgb" in stored:
        return cv2.cvtColor(image, cv2.COLOR_RGB2BGR)
    return image


def _decode_with_cv_bridge(message: Any) -> Image:
    unsupported = f"encoding '{printable(message.encoding)}' is not supported"
    try:
        from cv_bridge import CvBridge

        return np.array(CvBridge().imgmsg_to_cv2(message, "bgr8"))
    except ImportError:
        known = "rgb, bgr, rgba, bgra, mono or Bayer in 8 or 16 bits, or YUV 4:2:2"
        raise InputError(f"{unsupported} without cv_bridge; use {known}") from None
    except Exception as error:  # A build for another NumPy fails in many ways, and a node must stay up.
        raise InputError(f"{unsupported}; cv_bridge says: {printable(error)}") from None
