"""Stereo calibrations as other tools save them. `read_rig` is the way in."""
