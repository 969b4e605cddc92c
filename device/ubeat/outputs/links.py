"""Queues of lines for a UART or USB. A full queue drops a line, and nothing waits for a reader."""

import sys
from array import array
from time import ticks_diff, ticks_ms  # type: ignore[attr-defined]

from micropython import const

from ubeat import backend

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

# Declared: line_queue
_START = const(0)
_END = const(1)
# End of declared

_UART_BURST_BYTES = const(2048)
_USB_WAIT_MS = const(3)
_USB_TURN_MS = const(60)
_USB_STALL_MS = const(300)
_USB_REST_MS = const(10_000)


class Link:
    def __init__(self, queue_bytes: int, pad_to: int) -> None:
        self.dropped = 0
        self.queue = bytearray(queue_bytes)
        self.own = array("i", (0, 0, queue_bytes, pad_to))
        self._enqueue = backend.load("wire_text").enqueue

    def put(self, line: bytearray, length: int) -> None:
        if not self._enqueue(self.queue, self.own, line, length):
            self.dropped = (self.dropped + 1) & 0x1FFFFFFF

    def busy_ms(self) -> int:
        """For how long the board must stay awake to finish sending."""
        return 0


class Uart(Link):
    def __init__(
        self, number: int, baud: int = 115_200, queue_bytes: int = 1024, **pins: "Any"
    ) -> None:
        """`pins` go to `machine.UART`."""
        from machine import UART

        super().__init__(queue_bytes, 1)
        self._burst = min(queue_bytes, _UART_BURST_BYTES)
        try:
            self._uart = UART(number, baud, txbuf=self._burst + 32, **pins)
        except TypeError:  # stm32 has no buffer: it sends while we wait, so send 50 ms at most.
            self._uart = UART(number, baud, **pins)
            self._burst = baud // 200
        self._done = getattr(self._uart, "txdone", None)
        self._baud = baud
        self._sending_ms = self._began_ms = 0

    def flush(self) -> None:
        own = self.own
        count = min(own[_END] - own[_START], self._burst)
        # Writing more than the driver has room for would wait, whatever its timeout.
        if count and (not self._done or self._done()):
            own[_START] += self._uart.write(self.queue, own[_START], count) or 0
            self._began_ms, self._sending_ms = ticks_ms(), count * 10_300 // self._baud + 2

    def busy_ms(self) -> int:
        passed_ms = ticks_diff(ticks_ms(), self._began_ms)
        return self._sending_ms - passed_ms if 0 <= passed_ms < self._sending_ms else 0


class Usb(Link):
    """The REPL's own port.

    Polling tells only that one byte is free, and a write that does not fit waits for 500 ms. So
    lines are padded to whole pieces: then the free space is a whole number of pieces too.
    """

    def __init__(self, queue_bytes: int = 1024, piece_bytes: int = 32, padded: bool = True) -> None:
        """Pieces of 64 cost less a byte, and more spaces a line."""
        import select

        super().__init__(queue_bytes, piece_bytes if padded else 1)
        self._piece_bytes = piece_bytes
        stream: Any = sys.stdout.buffer
        poller: Any = select.poll()
        poller.register(stream, select.POLLOUT)
        self._write, self._poll = stream.write, poller.ipoll
        self._stalled_ms: int | None = None
        for _ in self._poll(0):  # The first poll allocates.
            pass

    def flush(self) -> None:
        own = self.own
        start, end = own[_START], own[_END]
        if start == end:
            return
        began_ms = ticks_ms()
        if self._stalled_ms is not None:
            if ticks_diff(began_ms, self._stalled_ms) < _USB_REST_MS:
                return
            self._stalled_ms = None
        poll, write = self._poll, self._write
        queue, piece = self.queue, self._piece_bytes
        while start < end:
            for _ in poll(_USB_WAIT_MS):
                break
            else:
                return
            count = piece if piece < end - start else end - start
            write(queue, start, count)
            own[_START] = start = start + count
            taken_ms = ticks_diff(ticks_ms(), began_ms)
            if taken_ms > _USB_TURN_MS:
                if taken_ms > _USB_STALL_MS:  # esp32 claims to be writable even when it is not.
                    self._stalled_ms = ticks_ms()
                return
