"""A simulated dive: the reef, the renderer, the servos and the vehicle."""
