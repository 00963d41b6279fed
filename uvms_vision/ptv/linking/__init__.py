"""Linking particles from frame to frame."""
