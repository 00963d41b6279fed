"""Middlebury's `.flo` files. OpenCV reads them too, but names no cause and trusts any size in a header."""

import struct
from pathlib import Path

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.io.media.image_files import MAX_FILE_BYTES
from uvms_vision.io.media.image_headers import check_size
from uvms_vision.io.text import PathLike, naming, read_bytes

_HEADER = struct.Struct("<4sii")
_MAGIC = b"PIEH"
_UNKNOWN = 1e9
"""Larger values mean that the flow is not known."""


def read_flo(path: PathLike) -> Array:
    """The flow, (H, W, 2) in float32, with NaN where it is not known."""
    data = read_bytes(path, MAX_FILE_BYTES)
    with naming(path):
        if len(data) < _HEADER.size or not data.startswith(_MAGIC):
            raise InputError("is not a .flo file")
        _, width, height = _HEADER.unpack_from(data)
        check_size(width, height)
        if len(data) != (expected := _HEADER.size + 8 * width * height):
            raise InputError(f"has {len(data)} bytes, but a flow of {width}x{height} takes {expected}")
    flow = np.frombuffer(data, "<f4", offset=_HEADER.size).reshape(height, width, 2).astype(np.float32)
    flow[~(np.abs(flow) <= _UNKNOWN).all(axis=2)] = np.nan
    return flow


def write_flo(path: PathLike, flow: Array) -> None:
    """Write a flow of (H, W, 2), making its folder if need be. NaN is written as unknown."""
    with naming(path):
        if flow.ndim != 3 or flow.shape[2] != 2:
            raise InputError(f"expected a flow of shape (H, W, 2), got {flow.shape}")
        values = np.where(np.isfinite(flow), flow, 10 * _UNKNOWN).astype("<f4")
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        Path(path).write_bytes(_HEADER.pack(_MAGIC, flow.shape[1], flow.shape[0]) + values.tobytes())
