"""The hardware watchdog, armed by its first feeding."""

import sys

import machine

_RP2040_CONTROL = 0x40058000
_RP2350_CONTROL = 0x400D8000
_ATOMIC_CLEAR = 0x3000
_ENABLE = 1 << 30
_A_DAY_MS = 86_400_000


class Watchdog:
    def __init__(self, timeout_ms: int) -> None:
        self._timeout_ms = timeout_ms
        self._wdt = None

    def feed(self) -> None:
        if self._wdt:
            self._wdt.feed()
        else:
            self._wdt = machine.WDT(timeout=self._timeout_ms)

    def stop(self) -> None:
        """MicroPython cannot stop a watchdog. rp2 has a bit for it, and esp32 can put it off."""
        if not self._wdt:
            return
        if sys.platform == "rp2":
            rp2040 = "RP2040" in sys.implementation._machine
            control = _RP2040_CONTROL if rp2040 else _RP2350_CONTROL
            machine.mem32[control + _ATOMIC_CLEAR] = _ENABLE
        elif sys.platform == "esp32":
            machine.WDT(timeout=_A_DAY_MS)
        self._wdt = None
