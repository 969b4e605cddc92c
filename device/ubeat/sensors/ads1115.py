"""The ADS1115: one to four inputs against ground, ±4.096 V, paced by the board's timer."""

from time import ticks_diff, ticks_us  # type: ignore[attr-defined]

from micropython import const

from ubeat.sensors.timed import Timed

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_RESULT = b"\x00"
_CONFIG = const(1)
_START = const(0x80)
_INPUT_0 = const(0x40)
_RANGE_4V = const(0x02)
_SINGLE_SHOT = const(0x01)
_FASTEST_WITHOUT_ALERT = const(0xE3)
_CONVERSION_US = const(1400)  # 860 a second, less 10 %, and time to wake
_MOST_MILLIHZ = const(500_000)
_CHECK_EVERY = const(64)


class ADS1115(Timed):
    """One input converts continuously. Several take turns, each started by a tick."""

    def __init__(
        self,
        i2c: "Any",
        rate_millihz: int,
        channels: int = 1,
        address: "int | None" = None,
        timer_id: "int | None" = None,
    ) -> None:
        if not 1 <= channels <= 4 or rate_millihz * channels > _MOST_MILLIHZ:
            raise ValueError("the ADS1115 gives 1 to 4 channels, 500 samples a second in all")
        self._i2c = i2c
        self._address = address or 0x48
        mode = _RANGE_4V | (_START | _SINGLE_SHOT if channels > 1 else 0)
        self._configs = tuple(
            bytes((_CONFIG, _INPUT_0 | channel << 4 | mode, _FASTEST_WITHOUT_ALERT))
            for channel in range(channels)
        )
        self._word = bytearray(2)
        self._reset = OSError("the ADS1115 has lost its settings; check its supply")
        super().__init__(channels, rate_millihz, channels, False, timer_id)

    def _configured(self) -> bool:
        word = self._word
        self._i2c.readfrom_mem_into(self._address, _CONFIG, word)
        self._i2c.writeto(self._address, _RESULT)
        return word[0] | _START == self._configs[0][1] | _START and word[1] == self._configs[0][2]

    def callback(self) -> "Callable[[Any], None]":
        i2c, address, word, configs = self._i2c, self._address, self._word, self._configs
        own, ring, channels = self.own, self.ring, self.channels
        try:
            i2c.writeto(address, configs[0])
        except OSError:
            raise OSError("no ADS1115 answers at I2C address 0x%02x; check the wiring" % address)
        if not self._configured():
            raise OSError("the chip at I2C address 0x%02x is no ADS1115" % address)
        size = len(ring)
        channel = count = 0
        started_us = ticks_us()

        def store(_: "Any") -> None:
            nonlocal channel, count, started_us
            try:
                now_us = ticks_us()
                # Callbacks that queued up come too close together for a conversion.
                if self.failure or 0 <= ticks_diff(now_us, started_us) < _CONVERSION_US:
                    return
                at = own[0]
                if channel == 0:
                    ring[at] = now_us
                if channels == 1:
                    i2c.readfrom_into(address, word)
                    started_us = now_us
                else:
                    i2c.readfrom_mem_into(address, 0, word)
                    i2c.writeto(address, configs[(channel + 1) % channels])
                    started_us = ticks_us()
                ring[at + 1 + channel] = ((word[0] ^ 128) << 8) + word[1] - 32768
                channel = (channel + 1) % channels
                if channel == 0:
                    count = (count + 1) % _CHECK_EVERY
                    if count == 0 and not self._configured():
                        self.failure = self._reset
                    at = (at + 1 + channels) % size
                    if at == own[1]:
                        self.failure = self.overrun
                    else:
                        own[0] = at
            except BaseException as error:
                self.failure = error

        return store
