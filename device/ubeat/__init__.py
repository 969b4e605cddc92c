"""microbeat's device code: heartbeats and breaths in integers, for MicroPython."""
