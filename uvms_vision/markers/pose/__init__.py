"""From a marker's outline to its pose."""
