"""The public face of the Kalman-filter flow: checks the input and runs the chosen method."""

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.errors import InputError
from uvms_vision.flow.estimate import FlowEstimate
from uvms_vision.flow.kalman_settings import FlowSettings
from uvms_vision.flow.pyramid_filter import FIRST_VARIANCE, PyramidFilter
from uvms_vision.flow.tiled_filter import TiledFilter
from uvms_vision.imaging.colour import as_grey

SIDES = (5, 8192)
"""The least and most pixels."""


class KalmanFlow:
    """Dense optical flow through a stream of pictures of one size. `method` overrides that in `settings`."""

    def __init__(self, settings: FlowSettings | None = None, *, method: str | None = None) -> None:
        self.settings = (settings or FlowSettings()).updated({} if method is None else {"method": method})
        self._filter: PyramidFilter | TiledFilter | None = None
        self._shape: tuple[int, ...] = ()

    def update(self, grey: Array) -> FlowEstimate:
        """The flow since the last picture. For the first it is zero, with a large variance.

        The picture is grey or BGR: 8 or 16 bits unsigned, or any other numbers from 0 to 255.
        """
        grey = _checked(grey)
        if self._filter is not None:
            if grey.shape != self._shape:
                raise InputError(f"image: its size changed from {_by(self._shape)} to {_by(grey.shape)}")
            return self._filter.update(grey)
        if self.settings.method == "paper":
            self._filter = TiledFilter(grey, self.settings.paper)
        else:
            self._filter = PyramidFilter(grey, self.settings.pyramid)
        self._shape = grey.shape
        still = np.zeros((*grey.shape, 2), np.float32)
        return FlowEstimate(still, np.full_like(grey, 2 * FIRST_VARIANCE), np.zeros_like(grey))


def _checked(image: Array) -> Array:
    """A grey copy in float32."""
    if not isinstance(image, np.ndarray) or image.dtype.kind not in "uif":
        raise InputError(f"image: expected an array of numbers, got {getattr(image, 'dtype', type(image))}")
    if image.ndim < 2 or image.shape[2:] not in ((), (1,), (3,)):
        raise InputError(f"image: expected the shape (H, W) or (H, W, 3), got {image.shape}")
    if not all(SIDES[0] <= side <= SIDES[1] for side in image.shape[:2]):
        raise InputError(f"image: {_by(image.shape)} has a side outside {SIDES[0]} to {SIDES[1]} pixels")
    if not np.abs(image).max() < 2**16:
        raise InputError("image: it has pixels that are NaN, infinite or far outside 0 to 255")
    pixels = np.array(image, np.float32, order="C") / (257 if image.dtype == np.uint16 else 1)
    return as_grey(pixels)


def _by(shape: tuple[int, ...]) -> str:
    return f"{shape[1]}x{shape[0]}"
