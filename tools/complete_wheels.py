"""Make the ROS 2 wheels fit to build against: mend their include paths, and write the missing messages."""

import re
import sys
import sysconfig
from pathlib import Path

import numpy

MISSING = {
    "tf2_msgs": {"TFMessage": ["geometry_msgs/TransformStamped[] transforms"]},
    "vision_msgs": {
        "Point2D": ["float64 x", "float64 y"],
        "Pose2D": ["Point2D position", "float64 theta"],
        "BoundingBox2D": ["Pose2D center", "float64 size_x", "float64 size_y"],
        "ObjectHypothesis": ["string class_id", "float64 score"],
        "ObjectHypothesisWithPose": ["ObjectHypothesis hypothesis", "geometry_msgs/PoseWithCovariance pose"],
        "Detection2D": [
            "std_msgs/Header header",
            "ObjectHypothesisWithPose[] results",
            "BoundingBox2D bbox",
            "string id",
        ],
        "Detection2DArray": ["std_msgs/Header header", "Detection2D[] detections"],
    },
}
"""The fields of the standard messages that we use and that have no wheel, by package."""

PACKAGE_XML = """<?xml version="1.0"?>
<package format="3">
  <name>{package}</name>
  <version>0.0.0</version>
  <description>Standard messages, for a ROS 2 that lacks them</description>
  <maintainer email="uvms_vision@example.invalid">The uvms_vision project</maintainer>
  <license>Apache-2.0</license>
  <depend>geometry_msgs</depend>
  <member_of_group>rosidl_interface_packages</member_of_group>
  <export><build_type>ament_cmake</build_type></export>
</package>
"""
CMAKE_LISTS = """cmake_minimum_required(VERSION 3.16)
project({package})
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)
rosidl_generate_interfaces({package} {files} DEPENDENCIES geometry_msgs std_msgs)
ament_package()
"""


def write_if_changed(path: Path, text: str) -> None:
    """Leaving the file's time alone spares CMake a rebuild."""
    if not path.exists() or path.read_text() != text:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)


def main(source_folder: Path) -> None:
    includes = f'INTERFACE_INCLUDE_DIRECTORIES "{sysconfig.get_path("include")};{numpy.get_include()}"'
    for path in Path(sys.prefix).glob("share/*/cmake/*generator_pyExport.cmake"):
        text = re.sub(r'INTERFACE_INCLUDE_DIRECTORIES "[^"]*"', lambda _: includes, path.read_text())
        write_if_changed(path, text)
    for package, messages in MISSING.items():
        files = {f"msg/{name}.msg": "\n".join(fields) + "\n" for name, fields in messages.items()}
        files["CMakeLists.txt"] = CMAKE_LISTS.format(package=package, files=" ".join(files))
        files["package.xml"] = PACKAGE_XML.format(package=package)
        for name, text in files.items():
            write_if_changed(source_folder / package / name, text)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
