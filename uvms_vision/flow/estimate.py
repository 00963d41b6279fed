"""What the Kalman filter knows of the flow between two frames."""

from dataclasses import dataclass

from uvms_vision.arrays import Array


@dataclass(frozen=True, eq=False)
class FlowEstimate:
    """Arrays of float32, all at the previous frame's pixels."""

    flow: Array
    """(H, W, 2): how far each pixel went, right and down, from the previous frame to this one."""
    variance: Array
    """(H, W): the variances of the flow's two components, summed, in square pixels."""
    residual: Array
    """(H, W): the squared brightness that the motion fails to predict. It peaks on motion boundaries."""
