"""Images as such, whatever they show."""
