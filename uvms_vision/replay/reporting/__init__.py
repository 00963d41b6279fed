"""A replay's report and video."""
