"""Decodes `sensor_msgs` images, with or without ROS."""

from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from uvms_vision.arrays import Array, Image
from uvms_vision.errors import InputError
from uvms_vision.imaging.bit_depth import BitDepth
from uvms_vision.io.media.image_files import decompress, to_8_bits
from uvms_vision.io.media.image_headers import check_size
from uvms_vision.io.text import printable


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
_TWO_PLANES = {"nv12": _Layout(1, 1, cv2.COLOR_YUV2BGR_NV12), "nv21": _Layout(1, 1, cv2.COLOR_YUV2BGR_NV21)}

ENCODINGS = {
    f"{name}{bits}": _Layout(channels, bits // 8, to_bgr)
    for name, (channels, to_bgr) in _COLOURS.items()
    for bits in (8, 16)
}
ENCODINGS |= {"yuv422": _UYVY, "uyvy": _UYVY, "yuv422_yuy2": _YUYV, "yuyv": _YUYV, **_TWO_PLANES}
ENCODINGS |= {
    f"{bits}uc{channels}": ENCODINGS[f"{name}{bits}"]
    for name, channels in [("mono", 1), ("bgr", 3), ("bgra", 4)]
    for bits in (8, 16)
}


def decode_image(message: Any, depth: BitDepth | None = None, *, copy: bool = True) -> Image:
    """Decode an Image or CompressedImage, from rclpy or rosbags, to a new 8-bit BGR or grey array.

    `depth` keeps one camera's 16-bit images alike in brightness. Without `copy`, the array may share the
    message's bytes.
    """
    if hasattr(message, "format"):
        return _decode_compressed(message, depth)
    check_size(message.width, message.height)
    layout = ENCODINGS.get(message.encoding.strip().lower())
    if layout is None:
        known = "rgb, bgr, rgba, bgra, mono or Bayer in 8 or 16 bits, YUV 4:2:2, NV12 or NV21"
        raise InputError(f"encoding '{printable(message.encoding)}' is not supported; use {known}")
    image = _convert(to_8_bits(_unpack(message, layout), depth), layout)
    return image.copy() if copy and layout.to_bgr is None else np.ascontiguousarray(image)


def _rows_and_step(message: Any, layout: _Layout) -> tuple[int, int]:
    """NV12 and NV21 keep their colour in half as many rows again, below the picture."""
    width, height, step = message.width, message.height, message.step
    if layout not in _TWO_PLANES.values():
        return height, step
    if width % 2 or height % 2:
        raise InputError(f"an {message.encoding} image needs an even size, not {width}x{height}")
    # Some drivers count the colour into the step, so that step times height is still the data's length.
    includes_colour = 2 * step == 3 * width and len(message.data) == step * height
    return height * 3 // 2, width if includes_colour else step


def _unpack(message: Any, layout: _Layout) -> Array:
    """View the message's bytes as (rows, W, channels), without the padding."""
    width, (rows, step) = message.width, _rows_and_step(message, layout)
    data = np.frombuffer(message.data, np.uint8)
    pixel = layout.channels * layout.channel_bytes
    row = width * pixel
    described = f"a {width}x{message.height} {message.encoding} image"
    if step < row or _is_wider_pixel(step, row, width):
        raise InputError(f"step {step} contradicts {described}, whose rows take {row} bytes")
    if not step * (rows - 1) + row <= data.size <= step * rows:
        raise InputError(f"{described} with step {step} takes {step * rows} bytes, but has {data.size}")
    return np.ndarray(
        (rows, width, layout.channels),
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
    return pixels[..., 0] if layout.channels == 1 else pixels


def _decode_compressed(message: Any, depth: BitDepth | None) -> Image:
    """The format is a bare name, or `ORIGINAL; CODEC compressed STORED` from image_transport."""
    original, _, stored = (part.strip() for part in message.format.lower().partition(";"))
    if any(name in message.format.lower() for name in ("compresseddepth", "h264", "h265", "hevc")):
        raise InputError(f"format '{printable(message.format)}' is not supported; use JPEG or PNG")
    image = decompress(bytes(message.data), upright=False, depth=depth)
    if image.ndim == 2 and original.startswith("bayer") and original in ENCODINGS:
        return _convert(image, ENCODINGS[original])
    if image.ndim == 3 and "compressed rgb" in stored:
        return cv2.cvtColor(image, cv2.COLOR_RGB2BGR)
    return image
