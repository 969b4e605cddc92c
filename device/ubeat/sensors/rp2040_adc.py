"""An RP2040's ADC on its own clock, emptied by DMA. No other code may use the ADC meanwhile."""

from array import array
from time import sleep_ms, ticks_diff, ticks_ms  # type: ignore[attr-defined]

import machine
from micropython import const

from ubeat import backend

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Sequence

_CS = 0x4004C000
_FCS = 0x4004C008
_FIFO = 0x4004C00C
_DIV = 0x4004C010
_ENABLE = const(1)
_START_MANY = const(8)
_REQUEST_AT_ONE = const(1 << 24 | 1 << 3 | 1)
_EMPTY = const(1 << 8)
_DREQ_ADC = const(36)
_FIRST_PIN = const(26)
_SLOWEST_MILLIHZ = const(733_000)  # 48 MHz over the largest divider
_RING_BITS = const(12)
_RING_WORDS = const(1 << _RING_BITS - 1)
_TRANSFERS = const((1 << 28) - 1)
_TAIL = const(0)
_ROUND = const(1)


class FreeRunningADC:
    """It costs no interrupt, and loses nothing while interrupts are off for a write to flash."""

    block_frames = 96

    def __init__(self, pins: "Sequence[int]", rate_millihz: int) -> None:
        from rp2 import DMA
        from uctypes import addressof

        channels = self.channels = len(pins)
        for pin in pins:
            machine.ADC(machine.Pin(pin))
        # It cannot run as slowly as a plan, so most rounds are passed over.
        rounds = max((_SLOWEST_MILLIHZ - 1) // (rate_millihz * channels) + 1, min(channels, 2))
        self._stride = rounds * channels
        conversions_millihz = rate_millihz * self._stride
        self._divider = (48_000_000_000 * 256 + conversions_millihz // 2) // conversions_millihz
        self._buffer_ms = (_RING_WORDS - 32) * 1000 // (conversions_millihz // 1000)
        self.poll_ms = min(self._buffer_ms // 4, 250)
        self._inputs = (min(pins) - _FIRST_PIN) << 12
        if channels > 1:
            self._inputs |= sum(1 << pin - _FIRST_PIN for pin in pins) << 16
        self._ring = array("H", bytes(2 << _RING_BITS))  # A ring begins at a multiple of its size.
        padding = (0 - addressof(self._ring)) % (1 << _RING_BITS)
        self._address = addressof(self._ring) + padding
        own = [0, 0, padding // 2, _RING_WORDS - 1, self._stride, channels]
        for pin in pins:
            turn = sorted(pins).index(pin)
            own += [turn, (256 * turn + channels // 2) // channels]
        self._own = array("i", own)
        self._drain = backend.load("adc_ring").drain
        self._dma = DMA()

    def start(self) -> None:
        self.stop()
        dma, registers = self._dma, machine.mem32
        self._own[_TAIL] = self._own[_ROUND] = 0
        control = dma.pack_ctrl(
            size=1, inc_read=False, ring_size=_RING_BITS, ring_sel=True, treq_sel=_DREQ_ADC
        )
        registers[_FCS] = _REQUEST_AT_ONE
        dma.config(read=_FIFO, write=self._address, count=_TRANSFERS, ctrl=control, trigger=True)
        registers[_DIV] = self._divider - 256
        registers[_CS] = self._inputs | _START_MANY | _ENABLE
        self._drained_ms = ticks_ms()

    def read(self, samples: "array[int]") -> int:
        dma, now_ms = self._dma, ticks_ms()
        if not 0 <= ticks_diff(now_ms, self._drained_ms) <= self._buffer_ms:
            raise OSError("overrun: the samples were not collected in time")
        held = (((dma.write - self._address) >> 1) - self._own[_TAIL]) & (_RING_WORDS - 1)
        frames, room = held // self._stride, len(samples) // self.channels
        if frames > room:
            frames = room
        else:
            self._drained_ms = now_ms
        self._drain(self._own, self._ring, samples, frames)
        if dma.count < _TRANSFERS >> 1:  # The ADC's own FIFO covers this restart.
            dma.active(0)
            dma.active(1)
        return frames

    def stop(self) -> None:
        registers = machine.mem32
        registers[_CS] = _ENABLE
        sleep_ms(1)
        self._dma.active(0)
        while not registers[_FCS] & _EMPTY:
            registers[_FIFO]
        registers[_FCS] = registers[_DIV] = 0
