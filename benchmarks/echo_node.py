"""The load's peer: it answers each pair of images with a transform at once, so its delay is that of DDS."""

from contextlib import suppress

import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import Image
from tf2_msgs.msg import TFMessage

from uvms_vision.messages.target import nanoseconds, transform_fields
from uvms_vision.nodes.support.message_builder import build
from uvms_vision.optics.geometry import make_pose
from uvms_vision.rig import EYES
from uvms_vision.rig.tf_tree import RIG_FRAME, TARGET_FRAME


def echo() -> None:
    node, stamps = rclpy.create_node("echo"), [0]
    transforms = node.create_publisher(TFMessage, "/tf", 100)

    def on_image(image: Image) -> None:
        if (stamp_ns := nanoseconds(image.header.stamp)) == stamps[0]:
            fields = transform_fields(stamp_ns, RIG_FRAME, TARGET_FRAME, make_pose())
            transforms.publish(build(TFMessage, {"transforms": [fields]}))
        stamps[0] = stamp_ns

    for eye in EYES:
        node.create_subscription(Image, f"{eye}/image_raw", on_image, qos_profile_sensor_data)
    rclpy.spin(node)


if __name__ == "__main__":
    rclpy.init()
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        echo()
