"""Installs the library and the command with pip. colcon uses CMakeLists.txt instead."""

from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup

setup(
    version=ElementTree.parse(Path(__file__).with_name("package.xml")).findtext("version"),
    license="Apache-2.0",
    packages=[*find_packages(include=["uvms_vision*"]), "uvms_vision.config"],
    package_dir={"uvms_vision.config": "config"},
    package_data={"uvms_vision": ["py.typed"], "uvms_vision.config": ["rigs/*.yaml"]},
)
