"""ROS's conventions for a camera's topics, and the types that go with its images."""

import re

IMAGE_TYPES = ("sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage")
SELECTION = "uvms_vision/msg/Selection"
POINT = "geometry_msgs/msg/PointStamped"
CAMERA_INFO = "sensor_msgs/msg/CameraInfo"
JOINT_STATE = "sensor_msgs/msg/JointState"


def raw_topic(images: str) -> str:
    return images.removesuffix("/compressed")


def is_rectified(images: str) -> bool:
    """As image_proc and the makers of stereo cameras name them."""
    return re.search(r"(?<![a-z])rect(ified)?(?![a-z])", images.lower()) is not None


def names_eye(topic: str, eye: str) -> bool:
    """Whether `left` or `right` is a word of the name."""
    return eye in re.split(r"[^a-z]+", topic.lower())


def camera_of(images: str) -> str:
    """The namespace that holds a camera's images and its `camera_info`."""
    return raw_topic(images).rpartition("/")[0]


def namespace_of(left_images: str) -> str:
    """Where the nodes would have run: `/rov` for `/rov/left/image_raw`, and empty for the root."""
    found = re.match(r"((?:/[A-Za-z]\w*)*?)/left/", left_images, re.ASCII)
    return found[1] if found else ""
