"""Drives an ArduSub vehicle beside its pilot. It reads MAVLink by attribute, and writes it as fields."""
