"""The hardware watchdog, armed by its first feeding."""

import sys

import machine

_RP2040_CONTROL = 0x40058000
_RP2350_CONTROL = 0x400D8000
_ATOMIC_CLEAR = 0x3000
_ENABLE = 1 << 30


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
        """MicroPython cannot stop a watchdog, but rp2 has a bit for it. Other boards will reset."""
        if self._wdt and sys.platform == "rp2":
            rp2040 = "RP2040" in sys.implementation._machine
            machine.mem32[(_RP2040_CONTROL if rp2040 else _RP2350_CONTROL) + _ATOMIC_CLEAR] = (
                _ENABLE
            )
            self._wdt = None
