"""Serves a virtual Pico's USB port and UART0 on two loopback sockets."""

import select
import socket
import time
from collections.abc import Callable
from typing import Self

from microbeat.board.emulators import LOOPBACK, url_of
from microbeat.emulate.pico import VirtualPico
from microbeat.errors import InputError

_SLICE_S = 0.01
_MOST_DEBT_S = 0.2
_MOST_BACKLOG_BYTES = 4096


class _Port:
    """Like a serial port, it takes one client at a time, and output that nobody hears is lost."""

    def __init__(self, number: int) -> None:
        try:
            self.listener = socket.create_server((LOOPBACK, number))
        except (OSError, OverflowError) as error:
            reason = str(getattr(error, "strerror", None) or error).partition(" (")[0]
            raise InputError(f"cannot listen on port {number}: {reason}") from None
        self.listener.setblocking(False)
        self.client: socket.socket | None = None
        self.number: int = self.listener.getsockname()[1]

    def exchange(self, output: bytearray) -> bytes:
        """Send what the client takes of `output`, and return what it sent."""
        received = self._receive()
        self._accept()
        if self.client and output:
            try:
                del output[: self.client.send(output)]
            except BlockingIOError:
                pass
            except OSError:
                self.hang_up()
        if not self.client:
            output.clear()
        return received

    def _receive(self) -> bytes:
        received = b""
        while self.client:
            try:
                data = self.client.recv(1 << 16)
            except BlockingIOError:
                break
            except OSError:
                data = b""
            received += data
            if not data:
                self.hang_up()
        return received

    def _accept(self) -> None:
        try:
            client, _ = self.listener.accept()
        except OSError:
            return
        if self.client:
            client.close()
            return
        client.setblocking(False)
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.client = client

    def hang_up(self) -> None:
        if self.client:
            self.client.close()
            self.client = None

    def close(self) -> None:
        self.hang_up()
        self.listener.close()


class Server:
    def __init__(self, pico: VirtualPico, usb_port: int = 0, uart_port: int = 0) -> None:
        """Port 0 stands for any free one."""
        self._pico = pico
        self._usb = _Port(usb_port)
        try:
            self._uart = _Port(uart_port)
        except InputError:
            self._usb.close()
            raise
        self.usb_port = self._usb.number
        self.usb_url, self.uart_url = url_of(self._usb.number), url_of(self._uart.number)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._usb.close()
        self._uart.close()

    def serve(self, done: Callable[[], object]) -> None:
        """Run until `done()`, in real time or as near to it as this computer can."""
        pico = self._pico
        due_s = time.monotonic()
        while not done():
            asked = bool(pico.usb)
            keys = self._usb.exchange(pico.usb)
            pico.type(keys)
            pico.stall_usb(len(pico.usb) > _MOST_BACKLOG_BYTES)
            self._uart.exchange(pico.uart)
            del pico.uart[:-_MOST_BACKLOG_BYTES]  # A UART does not wait for its reader.
            ahead_s = due_s - time.monotonic()
            if pico.awaits_a_line and asked:
                ahead_s = _SLICE_S
            if ahead_s > 0 and not keys:
                select.select([self._usb.client or self._usb.listener], [], [], ahead_s)
            # A short slice after input gets the board's answer out sooner.
            slice_s = _SLICE_S / 10 if keys or pico.awaits_a_line else _SLICE_S
            pico.run(slice_s)
            due_s = max(due_s + slice_s, time.monotonic() - _MOST_DEBT_S)
