"""The on-chip ADC: one to three piezo, pulse or ECG channels, as 12-bit counts."""

from time import ticks_us  # type: ignore[attr-defined]

import machine

from ubeat.sensors.timed import Timed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any


class ADC(Timed):
    def __init__(
        self, pins: "Sequence[Any]", rate_millihz: int, timer_id: "int | None" = None
    ) -> None:
        """`pins` are numbers or names, as `machine.Pin` takes them."""
        self._readers = tuple(machine.ADC(machine.Pin(pin)).read_u16 for pin in pins)
        super().__init__(len(pins), rate_millihz, 1, True, timer_id)

    def callback(self) -> "Callable[[Any], None]":
        # Closed-over variables are much faster than attributes and globals.
        own, ring, readers, now_us = self.own, self.ring, self._readers, ticks_us
        size = len(ring)

        def store(_: "Any") -> None:
            try:
                at = own[0]
                ring[at] = now_us()
                for reader in readers:
                    at += 1
                    ring[at] = reader() >> 4
                at = (at + 1) % size
                if at != own[1]:
                    own[0] = at
                elif not self.failure:
                    self.failure = self.overrun
            except BaseException as error:
                self.failure = error

        return store
