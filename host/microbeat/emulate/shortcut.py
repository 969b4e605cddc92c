"""Puts the lines that a board fetches straight into its memory.

Over USB each byte takes the firmware 1,600 cycles, and that would be a third of a flash.
"""

from typing import Any

from microbeat.board.fetching import PLATFORM_REGISTER, SHORTCUT, VIRTUAL

_RAM = 0x20000000
_CTRL_C = 3


class Shortcut:
    """Two registers: an address, and how many of the next bytes go there. That returns to 0."""

    def __init__(self, mcu: Any) -> None:
        self._ram, self._core = mcu.sram, mcu.core
        self._address = self.wanted_bytes = 0
        mcu.peripherals[SHORTCUT >> 12] = self
        facts = mcu.peripherals[PLATFORM_REGISTER >> 12]
        read = facts.read_uint32
        facts.read_uint32 = lambda at: VIRTUAL if at == PLATFORM_REGISTER & 0xFFF else read(at)

    def serve(self, typed: bytearray) -> None:
        """Take the line from `typed`, once it is whole."""
        count, at = self.wanted_bytes, self._address - _RAM
        if _CTRL_C in typed:
            self.wanted_bytes = 0
        elif 0 < count <= len(typed):
            memoryview(self._ram)[at : at + count] = typed[:count]
            del typed[:count]
            self.wanted_bytes = 0
            # In MicroPython 1.23, only an event ends `machine.idle`.
            self._core.waiting, self._core.event_registered = False, True

    def read_uint32(self, offset: int) -> int:
        return self.wanted_bytes

    def write_uint32_atomic(self, offset: int, value: int, atomic_type: int) -> None:
        if offset:
            self.wanted_bytes = value
        else:
            self._address = value

    def reset(self) -> None:
        self.wanted_bytes = 0
