"""Finding a board's corners, and choosing the views."""
