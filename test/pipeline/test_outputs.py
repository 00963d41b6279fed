"""What goes into TF."""

import numpy as np

from uvms_vision.pipeline.outputs import TargetMessages
from uvms_vision.ranging import Measurement, RangeStatus
from uvms_vision.ranging.surface import Normal, SurfaceStatus, TargetSurface

POINT = np.array([0.0, 0.1, 1.0])


def links(messages):
    transforms = [one for topic, fields in messages if topic == "/tf" for one in fields["transforms"]]
    return [
        (one["child_frame_id"], one["header"]["frame_id"], one["header"]["stamp"]["nanosec"])
        for one in transforms
    ]


def test_a_frame_that_is_no_longer_measured_is_moved_once_to_a_parent_of_its_own():
    messages, known = TargetMessages("rov/"), (POINT, np.eye(3))
    assert links(messages.of_range(Measurement(1, 0))) == []
    for stamp_ns in (10_000, 90_000):
        seen = Measurement(stamp_ns, 1, RangeStatus.OK, "", position=POINT, covariance=np.eye(3), range=1.0)
        assert links(messages.of_range(seen)) == [("rov/target", "rov/rig_optical_frame", stamp_ns)]
        normal = Normal(stamp_ns, -POINT, 0.1)
        assert links(
            messages.of_surface(TargetSurface(stamp_ns, 1, SurfaceStatus.OK, "", *known, 0.2, 0.1, normal))
        )
        assert links(messages.of_range(Measurement(stamp_ns + 20_000, 1))) == [
            (f"rov/{frame}", "rov/unseen", stamp_ns + 1000) for frame in ("target_surface", "target")
        ]
        assert links(messages.of_range(Measurement(stamp_ns + 40_000, 1))) == []
