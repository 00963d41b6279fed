"""Names for the arrays that pass between modules."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]

Image = NDArray[Any]
"""8 bits a channel: BGR (H, W, 3) or grey (H, W)."""

NO_MAP: Any = None
"""`cv2.remap`'s second map, when the first holds both coordinates. OpenCV's type stubs forbid a bare None."""
