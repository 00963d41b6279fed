"""How well a place in a frame looks like the target."""
