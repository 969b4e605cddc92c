"""A MicroPython board on a serial port or URL: finding it, talking to it, and flashing it."""

from microbeat.board.ports import BoardError, find_port
from microbeat.board.repl import BoardInfo, connect, probe, run

__all__ = ["BoardError", "BoardInfo", "connect", "find_port", "probe", "run"]
