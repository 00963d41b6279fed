"""Who has control of the vehicle; approach and hold."""
