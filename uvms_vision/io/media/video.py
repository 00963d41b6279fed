"""Writing video."""

import shutil
from pathlib import Path

import cv2

from uvms_vision.arrays import Image
from uvms_vision.errors import InputError
from uvms_vision.imaging.colour import as_colour
from uvms_vision.io.text import PathLike, naming

_CODECS = {".avi": "XVID", ".mp4": "mp4v"}
_RATES = (0.1, 240.0)
_LONGEST_SIDE = 4096
_SHORTEST_SIDE = 16


class VideoWriter:
    """MPEG-4 video with the size of the first image. Use it with `contextlib.closing`.

    An `.avi` plays even if the process is killed; an `.mp4` only once it is closed.
    """

    def __init__(self, path: PathLike, rate: float) -> None:
        self.path = Path(path)
        if self.path.suffix.lower() not in _CODECS:
            raise InputError(f"{path}: the suffix names no video format; use {' or '.join(_CODECS)}")
        # The codec stores the rate as a fraction of 16-bit numbers.
        self._rate = round(min(max(rate, _RATES[0]), _RATES[1]), 2)
        self._writer: cv2.VideoWriter | None = None
        self._size = (0, 0)

    def write(self, image: Image) -> None:
        image = as_colour(image)
        if self._writer is None:
            self._size = _encodable_size(image.shape[1], image.shape[0])
            self._writer = self._open()
        # OpenCV drops an image of another size in silence.
        if image.shape[1::-1] != self._size:
            image = cv2.resize(image, self._size, interpolation=cv2.INTER_AREA)
        self._writer.write(image)

    def close(self) -> None:
        if self._writer is not None:
            self._writer.release()
            # OpenCV does not say when it could not write.
            with naming(self.path):
                if not shutil.disk_usage(self.path.parent).free:
                    raise InputError("no space left on device, so the video may be cut short")

    def _open(self) -> cv2.VideoWriter:
        with naming(self.path):
            self.path.parent.mkdir(parents=True, exist_ok=True)
            # OpenCV does not say why it cannot open a file.
            self.path.write_bytes(b"")
            codec = int.from_bytes(_CODECS[self.path.suffix.lower()].encode(), "little")
            writer = cv2.VideoWriter(opencv_path(self.path), cv2.CAP_FFMPEG, codec, self._rate, self._size)
            if not writer.isOpened():
                self.path.unlink()
                raise InputError("this build of OpenCV cannot write MPEG-4 video")
        return writer


def opencv_path(path: Path) -> str:
    """An absolute path, because FFmpeg takes the start of `dive:1.avi` for a protocol."""
    text = str(path.absolute())
    try:
        text.encode()
    except UnicodeEncodeError:
        raise InputError("OpenCV cannot open a path that is not UTF-8; rename it") from None
    return text


def _encodable_size(width: int, height: int) -> tuple[int, int]:
    """The codec needs even sides, neither tiny nor huge."""
    scale = min(1.0, _LONGEST_SIDE / max(width, height))
    width, height = (max(2 * round(side * scale / 2), _SHORTEST_SIDE) for side in (width, height))
    return width, height
