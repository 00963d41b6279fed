"""Make the ROS 2 wheels fit to build against: mend their include paths, and write the missing tf2_msgs."""

import re
import sys
import sysconfig
from pathlib import Path

import numpy

TF2_MSGS = {
    "msg/TFMessage.msg": "geometry_msgs/TransformStamped[] transforms\n",
    "package.xml": """<?xml version="1.0"?>
<package format="3">
  <name>tf2_msgs</name>
  <version>0.0.0</version>
  <description>The one message of TF, for a ROS 2 that lacks it</description>
  <maintainer email="uvms_vision@example.invalid">The uvms_vision project</maintainer>
  <license>Apache-2.0</license>
  <depend>geometry_msgs</depend>
  <member_of_group>rosidl_interface_packages</member_of_group>
  <export><build_type>ament_cmake</build_type></export>
</package>
""",
    "CMakeLists.txt": """cmake_minimum_required(VERSION 3.16)
project(tf2_msgs)
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)
rosidl_generate_interfaces(tf2_msgs msg/TFMessage.msg DEPENDENCIES geometry_msgs)
ament_package()
""",
}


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
    for name, text in TF2_MSGS.items():
        write_if_changed(source_folder / "tf2_msgs" / name, text)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
