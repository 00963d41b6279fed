"""Installs the library and the command with pip. colcon uses CMakeLists.txt instead."""

from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup

SHIPPED = {"uvms_vision.shipped.rigs": "config/rigs", "uvms_vision.shipped.msg": "msg"}

setup(
    version=ElementTree.parse(Path(__file__).with_name("package.xml")).findtext("version"),
    license="Apache-2.0",
    packages=[*find_packages(include=["uvms_vision*"]), *SHIPPED],
    package_dir={"uvms_vision": "uvms_vision", **SHIPPED},
    package_data={"": ["py.typed", "*.yaml", "*.msg", "*.html", "*.css", "*.js", "static/*"]},
)
