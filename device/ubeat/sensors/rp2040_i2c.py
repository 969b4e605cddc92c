"""An RP2040's I2C bus whose long reads go by DMA, so that the processor sleeps through them.

Callbacks run during that sleep, and must not use the bus.
"""

from array import array
from time import sleep_ms  # type: ignore[attr-defined]

import machine
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_DATA_CMD = const(0x10)
_CLR_TX_ABRT = const(0x54)
_ENABLE = const(0x6C)
_READ = const(0x100)
_STOP = const(0x200)
_RESTART = const(0x400)
_ON_AND_ABORT = const(3)
_DREQ_I2C0_TX = const(32)
_LEAST_BYTES = const(40)
_BYTES_A_MS = const(43)  # at 400 kHz


class DmaI2C:
    def __init__(self, number: int, **options: "Any") -> None:
        from rp2 import DMA

        self._bus = machine.I2C(number, **options)
        self.writeto = self._bus.writeto
        base = 0x40044000 + 0x4000 * number
        # These addresses are not small integers, so working them out later would allocate.
        self._data, self._enable, self._clear = (
            base + _DATA_CMD,
            base + _ENABLE,
            base + _CLR_TX_ABRT,
        )
        self._command = array("i", (_READ,))
        self._address = -1
        self._served: bool | None = None
        self._sender = sender = DMA()
        self._receiver = receiver = DMA()
        request = _DREQ_I2C0_TX + 2 * number
        control = sender.pack_ctrl(inc_read=False, inc_write=False, treq_sel=request)
        sender.config(read=self._command, write=self._data, ctrl=control)
        control = receiver.pack_ctrl(size=0, inc_read=False, treq_sel=request + 1)
        receiver.config(read=self._data, ctrl=control)

    def readfrom_mem_into(self, address: int, register: int, buffer: "Any") -> None:
        """A long read takes the controller as a short one at the same address has left it."""
        count = len(buffer)
        if count < _LEAST_BYTES or address != self._address or not self._begin(register):
            self._address = address
            self._bus.readfrom_mem_into(address, register, buffer)
            return
        sender, receiver, registers = self._sender, self._receiver, machine.mem32
        receiver.write, receiver.count, sender.count = buffer, count, count - 2
        try:
            receiver.active(1)
            registers[self._data] = _RESTART | _READ
            sender.active(1)
            sleep_ms(count // _BYTES_A_MS + 1)
            self._await(1)
            registers[self._data] = _READ | _STOP  # Until now the controller has held the clock.
            self._await(0)
        except BaseException:
            sender.active(0)
            receiver.active(0)
            registers[self._enable] = _ON_AND_ABORT
            sleep_ms(1)
            registers[self._clear]
            self._address = -1
            raise

    def _begin(self, register: int) -> bool:
        """Send the register's number. The first time, that shows whether DMA is served at all."""
        if self._served:
            machine.mem32[self._data] = register
        elif self._served is None:
            sender = self._sender
            self._command[0], sender.count = register, 1
            sender.active(1)
            sleep_ms(1)
            self._served = not sender.active()
            sender.active(0)
            self._command[0] = _READ
        return bool(self._served)

    def _await(self, left: int) -> None:
        for tries in range(40):
            if self._receiver.count <= left:
                return
            if tries > 7:
                sleep_ms(1)
        raise OSError(116)  # ETIMEDOUT
