"""What rp2040py lacks for transfers by DMA: the I²C controller's requests, and the ADC's turns."""

from typing import Any

_DREQ_I2C0_TX, _DREQ_I2C0_RX = 32, 33
_ABORT = 2
_INPUT_SHIFT = 12


class I2cRequests:
    """Keeps the request lines of I²C 0 true to its FIFOs."""

    def __init__(self, mcu: Any) -> None:
        self._dma, self._bus = mcu.dma, mcu.i2c[0]
        read, write = self._bus.read_uint32, self._bus.write_uint32

        def read_uint32(offset: int) -> int:
            value: int = read(offset)
            self.update()
            return value

        def write_uint32(offset: int, value: int) -> None:
            write(offset, value)
            if self._bus.enable & _ABORT and not self._bus._busy:
                self._bus.on_stop()  # rp2040py aborts only at the end of a byte.
            self.update()

        self._bus.read_uint32, self._bus.write_uint32 = read_uint32, write_uint32

    @property
    def receiving(self) -> bool:
        return any(each.treq == _DREQ_I2C0_RX and each.active for each in self._dma.channels)

    def update(self) -> None:
        wanted = {
            _DREQ_I2C0_TX: self._bus._tx_fifo.empty,
            _DREQ_I2C0_RX: not self._bus._rx_fifo.empty,
        }
        for line, raised in wanted.items():
            (self._dma.set_dreq if raised else self._dma.clear_dreq)(line)


def let_inputs_take_turns(adc: Any) -> None:
    """rp2040py masks the next input's number wrongly, and so never leaves input 0."""

    def select(self: Any, number: int) -> None:
        self.cs = self.cs & ~(7 << _INPUT_SHIFT) | number << _INPUT_SHIFT

    active = type(adc)._active_channel.setter(select)
    adc.__class__ = type("TurningADC", (type(adc),), {"_active_channel": active})
