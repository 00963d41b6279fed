"""Images in a file format such as JPEG or PNG, on disk or inside a message."""

import io
import struct
from pathlib import Path

import cv2
import numpy as np

from uvms_vision.arrays import Array, Image
from uvms_vision.errors import InputError, is_out_of_memory
from uvms_vision.imaging.bit_depth import BitDepth
from uvms_vision.io.media.image_headers import check_size, check_stated_size
from uvms_vision.io.text import PathLike, naming, read_bytes

MAX_FILE_BYTES = 2**29

_LARGE_FILE = 2**24
"""Bytes. Its header is checked before the rest is read."""
_PNG = b"\x89PNG\r\n\x1a\n"
_JPEG = b"\xff\xd8"
_JPEG_END = b"\xff\xd9"
_JPEG_FRAME_MARKERS = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}


def read_image(path: PathLike, *, upright: bool = True, depth: BitDepth | None = None) -> Image:
    """Read an image file as 8-bit BGR, or as grey if it is stored so. The options are `decompress`'s."""
    with naming(path):
        if Path(path).is_file() and Path(path).stat().st_size > _LARGE_FILE:
            check_stated_size(Path(path))
    data = read_bytes(path, MAX_FILE_BYTES)
    with naming(path):
        return decompress(data, upright=upright, depth=depth)


def read_mask(path: PathLike) -> Array:
    """Split at half the brightest value, which suits masks of 0 and 1 and the noise of JPEG alike."""
    image = read_image(path)
    grey = image if image.ndim == 2 else image.max(axis=2)
    return grey > grey.max() // 2


def write_image(path: PathLike, image: Image) -> None:
    """Write an image in the format that the suffix names, making its folder if need be."""
    path = Path(path)
    with naming(path):
        if not cv2.haveImageWriter(f"image{path.suffix}"):
            raise InputError("the suffix names no image format; use .png or .jpg")
        encoded, data = cv2.imencode(path.suffix, image)
        if not encoded:
            raise InputError(f"this image cannot be stored as {path.suffix}")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data.tobytes())


def decompress(data: bytes, *, upright: bool = True, depth: BitDepth | None = None) -> Image:
    """Decode a file's bytes. `upright` turns the image as its EXIF orientation says, like a viewer.

    `depth` keeps one camera's 16-bit images alike in brightness.
    """
    if not data:
        raise InputError("the image is empty")
    # Checked first, because the decoders allocate whatever a header asks for, and pad a cut JPEG with grey.
    if data.startswith(_PNG):
        _check_png(data)
    elif data.startswith(_JPEG):
        _check_jpeg(data)
    else:
        check_stated_size(io.BytesIO(data))
    flags = cv2.IMREAD_ANYCOLOR | cv2.IMREAD_ANYDEPTH | (0 if upright else cv2.IMREAD_IGNORE_ORIENTATION)
    try:
        image = cv2.imdecode(np.frombuffer(data, np.uint8), flags)
    except cv2.error as error:
        if is_out_of_memory(error):
            raise
        image = None
    if image is None:
        raise InputError("the image is damaged, or in no format that OpenCV reads")
    check_size(image.shape[1], image.shape[0])
    return to_8_bits(image, depth)


def to_8_bits(pixels: Array, depth: BitDepth | None = None) -> Image:
    return (depth or BitDepth()).to_8_bits(pixels)


def _check_png(data: bytes) -> None:
    if len(data) >= 24:
        check_size(*struct.unpack_from(">II", data, 16))
    if data.rfind(b"IEND") < 0:
        raise InputError("the PNG image is cut short")


def _check_jpeg(data: bytes) -> None:
    at = len(_JPEG)
    while 0 <= (at := data.find(b"\xff", at)) <= len(data) - 9:
        marker, length, _, height, width = struct.unpack_from(">BHBHH", data, at + 1)
        if marker in _JPEG_FRAME_MARKERS:
            check_size(width, height)
            if data.rfind(_JPEG_END) > at:
                return
            break
        at += 1 if marker in (0x00, 0xFF) else 2 + length
    raise InputError("the JPEG image is cut short")
