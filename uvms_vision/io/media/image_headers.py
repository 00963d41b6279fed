"""What an image file says of itself before it is decoded, and the pages of a stack. Pillow reads both."""

from __future__ import annotations

import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import IO, Any

import cv2
import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError

MAX_SIDE = 16_384
MAX_PIXELS = 2**26
UNTURNED = 1
"""The EXIF orientation of a picture that is shown as it is stored."""

_LIMIT = f"the limit of {MAX_SIDE} pixels a side and {MAX_PIXELS // 10**6} megapixels"
_FORMATS = ("JPEG", "PNG", "TIFF", "BMP", "PPM", "WEBP")
_ORIENTATION, _BITS, _DESCRIPTION = 274, 258, 270
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Header:
    orientation: int = UNTURNED
    pages: tuple[int, ...] = (0,)
    """The places in the file of the pictures that have the first one's size, so of no thumbnail."""


def check_size(width: int, height: int) -> None:
    """Refuse an image with no pixels, or with more than the limits allow."""
    if width < 1 or height < 1:
        raise InputError(f"the image is empty ({width}x{height})")
    if max(width, height) > MAX_SIDE or width * height > MAX_PIXELS:
        raise InputError(f"a {width}x{height} image is too large: it is past {_LIMIT}")


def check_stated_size(file: Path | IO[bytes]) -> None:
    """Before decoding, because the decoders allocate whatever a header asks for."""
    with _opened(file) as image:
        if image:
            check_size(*image.size)


def read_header(path: Path) -> Header:
    """A file that is damaged or too large gives the defaults. Decoding it says what is wrong."""
    with suppress(InputError), _opened(path) as image:
        if image:
            return Header(_orientation(image), _pages(image, path))
    return Header()


class Stack:
    """A TIFF of several pages, or an animated PNG or WebP. Use it with `contextlib.closing`."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with _without_warnings():
            self._image = _open(path)

    def page(self, index: int) -> Array:
        """As BGR or grey, in the file's own depth."""
        try:
            with _without_warnings():
                self._image.seek(index)
                check_size(*self._image.size)
                return self._pixels(index)
        except (InputError, MemoryError):
            raise
        except Exception:  # Pillow raises a dozen kinds for a damaged file
            raise InputError(f"page {index + 1} is damaged") from None

    def close(self) -> None:
        if self._image:
            self._image.close()

    def _pixels(self, index: int) -> Array:
        image = self._image
        if image.mode.startswith("RGB") and np.max(getattr(image, "tag_v2", {}).get(_BITS, 8)) > 8:
            # Pillow would keep the top byte of deep colour.
            flags = cv2.IMREAD_COLOR | cv2.IMREAD_ANYDEPTH
            return cv2.imreadmulti(str(self._path), start=index, count=1, flags=flags)[1][0]
        if image.mode in ("L", "F") or image.mode.startswith("I"):
            return np.array(image)
        return cv2.cvtColor(np.asarray(image.convert("RGB")), cv2.COLOR_RGB2BGR)


@contextmanager
def _without_warnings() -> Iterator[None]:
    """Pillow warns of odd tags and of large images. What matters of that, we say ourselves."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


@contextmanager
def _opened(file: Path | IO[bytes]) -> Iterator[Any]:
    with _without_warnings():
        image = _open(file)
        try:
            yield image
        finally:
            if image:
                image.close()


def _open(file: Path | IO[bytes]) -> Any:
    """None if Pillow cannot tell what it is."""
    from PIL import Image

    logging.getLogger("PIL").setLevel(logging.CRITICAL)
    try:
        return Image.open(file, formats=_FORMATS)
    except Image.DecompressionBombError as error:
        pixels = max(map(int, re.findall("[0-9]+", str(error))))
        raise InputError(
            f"an image of {pixels // 10**6} megapixels is too large: it is past {_LIMIT}"
        ) from None
    except Exception:
        return None


def _orientation(image: Any) -> int:
    with suppress(Exception):
        # To look for a PNG's tags behind its pixels, Pillow would decode them.
        if image.format != "PNG" or "exif" in image.info:
            return tag if (tag := image.getexif().get(_ORIENTATION)) in range(1, 9) else UNTURNED
    return UNTURNED


def _pages(image: Any, path: Path) -> tuple[int, ...]:
    if image.format in ("PNG", "WEBP"):
        return tuple(range(min(getattr(image, "n_frames", 1), path.stat().st_size) or 1))
    if image.format != "TIFF":  # The further pictures in a JPEG are previews.
        return (0,)
    size, pages = image.size, [0]
    stated = re.match(r"(?s)ImageJ=.*?\bimages=([0-9]{1,9})", str(image.tag_v2.get(_DESCRIPTION)))
    for index in count(1):
        try:
            image.seek(index)
        except EOFError:
            break
        except Exception:
            _log.warning("%s: is cut short or damaged after page %d", path, index)
            return tuple(pages)
        pages += [index] * (image.size == size)
    if index - len(pages) > 1:
        _log.warning("%s: ignoring %d pages of another size than the first", path, index - len(pages))
    if stated and int(stated[1]) > index:
        cause = "only ImageJ can find the rest, so save it from there as an image sequence"
        _log.warning("%s: lists %d of its %s pages; %s", path, index, stated[1], cause)
    return tuple(pages)
