"""Sensors. Each has `channels`, `start()`, `read(samples)` and `stop()`; see docs/device-api.md."""

MISSING = -(1 << 29)
"""What a sensor writes in every channel of a frame that it knows it has lost."""
