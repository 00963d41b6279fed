"""What the nodes share. A module here is no program."""
