import numpy as np

from uvms_vision.io import read_rig
from uvms_vision.messages.target import header_fields, nanoseconds, vector_from
from uvms_vision.ptv import CurrentStatus
from uvms_vision.sim.particles import draw_particles

VELOCITY = np.array([0.12, -0.03, 0.05])
PERIOD_NS = 10**8


def test_the_node_measures_snow_says_when_there_is_none_and_survives_bad_images(ros):
    from sensor_msgs.msg import Image
    from uvms_vision.msg import WaterVelocity

    from uvms_vision.nodes.support.message_builder import image_message

    rig = read_rig("flat_stereo")
    heard = ros.collect(WaterVelocity, "water/velocity")
    ros.start(
        "current", {"rig": "flat_stereo", "input.reliable": True, "frame_prefix": "rov/", "window": 0.5}
    )
    senders = {eye: ros.sender(Image, f"{eye}/image_raw") for eye in rig.eyes}
    flakes = np.random.default_rng(0).uniform((-0.3, -0.2, 0.6), (0.2, 0.2, 1.2), (40, 3))
    stamps = iter(range(PERIOD_NS, 10**4 * PERIOD_NS, PERIOD_NS))

    def send(points):
        stamp_ns = next(stamps)
        for eye, sender in senders.items():
            grey = draw_particles(rig.camera(eye).project(points), (640, 480))
            sender(image_message(np.dstack([grey] * 3), header_fields(stamp_ns)))
        return stamp_ns

    def answer(points):
        stamp_ns = send(points)
        return ros.until(lambda: [m for m in heard if nanoseconds(m.header.stamp) == stamp_ns])[0]

    # A node that is still starting may drop one image of a pair.
    ros.until(lambda: heard and heard[-1].status != WaterVelocity.NO_STEREO, lambda: send(flakes[:0]))
    heard.clear()
    answer(flakes[:0])
    assert (heard[0].status, heard[0].reason) == (WaterVelocity.TOO_FEW_PARTICLES, "too few particles")
    assert all(getattr(WaterVelocity, status.name) == status for status in CurrentStatus)

    ros.diagnosis("current", "left/image_raw", lambda: senders["left"](Image(encoding="nonsense")))
    *_, last = (answer(flakes + VELOCITY * frame / 10) for frame in range(8))
    assert (last.status, last.header.frame_id[:4]) == (WaterVelocity.OK, "rov/")
    assert np.linalg.norm(vector_from(last.velocity) - VELOCITY) < 0.003
    assert np.linalg.eigvalsh(np.reshape(last.covariance, (3, 3))).min() > 0
    assert last.particles > 20

    *_, last = (answer(flakes[:0]) for _ in range(4))
    assert last.status == WaterVelocity.TOO_FEW_PARTICLES
    assert not vector_from(last.velocity).any()
