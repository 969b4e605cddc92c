"""The on-chip ADC: one to three piezo, pulse or ECG channels, as 12-bit counts."""

import machine

from ubeat import backend
from ubeat.sensors.timed import Timed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any


class ADC(Timed):
    store = backend.load("adc_tick").store

    def __init__(
        self, pins: "Sequence[Any]", rate_millihz: int, timer_id: "int | None" = None
    ) -> None:
        """`pins` are numbers or names, as `machine.Pin` takes them."""
        self.readers = tuple(_converter(pin).read_u16 for pin in pins)
        super().__init__(len(pins), rate_millihz, 1, True, timer_id)


def _converter(pin: "Any") -> "Any":
    converter = machine.ADC(machine.Pin(pin))
    if hasattr(converter, "atten"):  # Else an ESP32 on 1.25 or earlier saturates at 1 V.
        converter.atten(machine.ADC.ATTN_11DB)
    return converter
