"""Control of the pan/tilt/slide head: its gaze, and joints that stall."""
