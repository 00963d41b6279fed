"""From 16-bit pixels to 8, for cameras that fill only the low 10, 12 or 14 bits and do not say so."""

import logging

import numpy as np

from uvms_vision.arrays import Array, Image
from uvms_vision.errors import InputError

_DEPTHS = (8, 10, 12, 14, 16)
_log = logging.getLogger(__name__)


class BitDepth:
    """For one camera. It only ever grows: scaling each frame to its own range would make a target flicker."""

    def __init__(self) -> None:
        self._bits = 0

    def to_8_bits(self, pixels: Array) -> Image:
        if pixels.dtype.kind != "u" or pixels.itemsize > 2:
            raise InputError(f"the pixels are {pixels.dtype.name}; expected 8 or 16 bits, unsigned")
        if pixels.itemsize == 1:
            return pixels
        if self._bits < _DEPTHS[-1] and (bits := _bits_used(pixels)) > self._bits:
            if self._bits:
                _log.warning(
                    "16-bit images that used %d bits now use %d, so the later ones are read darker",
                    self._bits,
                    bits,
                )
            self._bits = bits
        return (pixels >> max(self._bits - 8, 0)).astype(np.uint8)


def _bits_used(pixels: Array) -> int:
    used = int(np.bitwise_or.reduce(pixels, axis=None))
    if not used:
        return 0
    # With the low byte empty, the picture is in the high one however dark it is.
    return next(bits for bits in _DEPTHS if used < 2**bits) if used & 0xFF else _DEPTHS[-1]
