"""The loop, wired once: tracking, ranging, the head and supervision.

A stage takes values and the time, and reads no clock, topic or bag. A node runs one stage, a replay the first
two, and the simulator the whole `Loop`. Nothing is imported here, so that the supervisor loads no tracker.
"""
