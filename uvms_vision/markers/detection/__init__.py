"""From an image to the outlines of its markers."""
