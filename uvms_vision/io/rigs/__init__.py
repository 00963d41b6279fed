"""Files that describe cameras: our rig file, lenses, and other tools' calibrations."""
