"""Turns device/ubeat into the files that one board needs."""

from microbeat.build.compiler import ARCHITECTURES, architecture_of
from microbeat.build.files import BACKENDS, device_files

__all__ = ["ARCHITECTURES", "BACKENDS", "architecture_of", "device_files"]
