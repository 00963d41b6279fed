"""The camera's motion between two frames, which the tracker uses."""
