"""The release. A test holds it equal to package.xml's."""

VERSION = "0.1.0"
