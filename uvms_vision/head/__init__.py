"""The pan/tilt/slide head: its kinematics, and the control of its gaze."""
