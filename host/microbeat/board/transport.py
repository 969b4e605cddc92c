"""mpremote's transport, without the fixed time limits that a slow board can miss."""

import socket
import time
from collections.abc import Callable
from math import inf
from typing import Any

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport

from microbeat.board.fetching import NEXT, Sources
from microbeat.board.ports import close_port

_LEAST_SILENCE_S = 120
_SILENCE_FACTOR = 20
_SHORTEST_NAP_S, _LONGEST_NAP_S = 0.0005, 0.01
_END = b"\x04"


class _PatientPort:
    """Reads in bulk, and gives up only after a silence far longer than any that has ended."""

    def __init__(self, port: Any) -> None:
        self.port = port
        self.write = port.write
        self.held = bytearray()
        self.patience_s: float = _LEAST_SILENCE_S

    def inWaiting(self) -> int:  # as mpremote spells it
        self.held += self.port.read(1 << 14)
        return len(self.held)

    def await_more(self, least_s: float = 0, until_s: float = inf) -> bool:
        count, began_s = len(self.held), time.monotonic()
        end_s = min(began_s + max(self.patience_s, least_s), until_s)
        while self.inWaiting() == count:
            if time.monotonic() > end_s:
                return False
            time.sleep(min((time.monotonic() - began_s) / 4 + _SHORTEST_NAP_S, _LONGEST_NAP_S))
        self.patience_s = max(self.patience_s, _SILENCE_FACTOR * (time.monotonic() - began_s))
        return True

    def read(self, count: int) -> bytes:
        while len(self.held) < count and self.await_more():
            pass
        data = bytes(self.held[:count])
        del self.held[:count]
        return data


def send_at_once(port: Any) -> None:
    """On a socket, a short write would wait 40 ms for the one before to be acknowledged."""
    if connection := getattr(port, "_socket", None):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


class Transport(SerialTransport):
    def __init__(self, port: str, baud: int) -> None:
        super().__init__(port, baudrate=baud, timeout=0)
        send_at_once(self.serial)
        self.serial: _PatientPort = _PatientPort(self.serial)

    def close(self) -> None:
        close_port(self.serial.port)

    def read_until(
        self,
        min_num_bytes: int,
        ending: bytes | tuple[bytes, ...],
        timeout: float | None = None,
        data_consumer: Callable[[bytes], object] | None = None,
        timeout_overall: float | None = None,
    ) -> bytes:
        """`timeout` can only lengthen the silence that is borne."""
        port, endings = self.serial, (ending,) if isinstance(ending, bytes) else ending
        until_s = time.monotonic() + (inf if timeout_overall is None else timeout_overall)
        while not (ends := [port.held.index(e) + len(e) for e in endings if e in port.held]):
            if time.monotonic() > until_s or not port.await_more(timeout or 0, until_s):
                break
        data = port.read(min(ends, default=len(port.held)))
        if data_consumer:
            data_consumer(data)
            return data[-1:]
        return data

    def converse(self, code: str, sources: Sources, timeout_s: float = 0) -> tuple[bytes, bytes]:
        """Run code, which may fetch from `sources`. Return its output and its traceback."""
        self.exec_raw_no_follow(code)
        output = b""
        while (printed := self.read_until(1, (_END, NEXT), timeout_s)).endswith(NEXT):
            before, line = sources.answer(printed)
            output += before
            self.serial.write(line)
        if not printed.endswith(_END):
            raise TransportError(f"silent for {max(self.serial.patience_s, timeout_s):.0f} s")
        return output + printed[:-1], self._expect(_END)[:-1]

    def soft_reset(self) -> None:
        """From the raw REPL to a fresh one."""
        self.serial.write(_END)
        self._expect(b"soft reboot\r\n")
        self._expect(b"raw REPL; CTRL-B to exit\r\n")

    def start_main(self) -> None:
        """A soft reset outside the raw REPL runs main.py, and USB stays connected."""
        self.exit_raw_repl()
        self.serial.write(_END)
        self._expect(b"soft reboot")

    def _expect(self, ending: bytes) -> bytes:
        if not (data := self.read_until(1, ending)).endswith(ending):
            raise TransportError(f"silent for {self.serial.patience_s:.0f} s")
        return data
