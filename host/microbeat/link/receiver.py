"""Reads a board's port for as long as it is asked to, through resets and unplugging."""

import time
from contextlib import suppress
from typing import Any

from microbeat.board.ports import BoardError, close_port, find_port, open_port
from microbeat.link.decoder import Decoder, Message, Started, Text

_NAP_S = 0.02
_RETRY_S = 0.5
_QUIET_S = 8
_RESTART_AGAIN_S = 10
_INTERRUPT = b"\r\x03\x03"
_SOFT_RESET = b"\x02\x04"
_STILL_STARTING = "the board has restarted, and its program has sent nothing yet"
_SILENT = (
    f"no valid line for {_QUIET_S} s: is the board flashed and running? "
    "--restart starts its main.py; on a UART, check --baud"
)


class Receiver:
    def __init__(
        self, port: str | None, baud: int, *, restart: bool = False, patience_s: float = 3
    ) -> None:
        """The port must open within `patience_s` at first; after that it is awaited for ever.

        With `restart`, the board is reset softly, and nothing counts before that.
        """
        self.decoder = Decoder()
        self.trouble: str | None = None
        """Why nothing is arriving, if that is so."""
        self._asked, self._baud = port, baud
        self._serial: Any = None
        self._restarted_s: float | None = None
        self._starting = False
        deadline_s = time.monotonic() + patience_s
        while True:
            try:
                self._open()
                break
            except BoardError:
                if time.monotonic() > deadline_s:
                    raise
                time.sleep(_RETRY_S)
        if restart:
            with suppress(OSError):  # `read` meets the same error, and deals with it.
                self._restart()

    def read(self) -> list[Message]:
        """Wait briefly, and return what has come."""
        if self._serial is None:
            time.sleep(_RETRY_S)
            with suppress(BoardError):
                self._open()
            return []
        try:
            data = self._take()
            if self._restarted_s and time.monotonic() > self._restarted_s + _RESTART_AGAIN_S:
                self.trouble = "the board does not react to --restart, which needs its USB port"
                self._restart()
        except OSError:
            self.close()
            self.trouble = f"{self.port} is gone or busy; reconnecting"
            return self._after_restart(self.decoder.end())
        received = self.decoder.received
        messages = self._after_restart(self.decoder.feed(data))
        if self._restarted_s:
            return messages
        if self.decoder.received > received:
            self._heard_s, self.trouble = time.monotonic(), None
            self._starting = self._starting and not any(
                isinstance(content, Started) for content, _ in messages
            )
        elif time.monotonic() > self._heard_s + _QUIET_S:
            self.trouble = _STILL_STARTING if self._starting else _SILENT
        return messages

    def close(self) -> None:
        if self._serial is not None:
            close_port(self._serial)
            self._serial = None

    def _open(self) -> None:
        self.port = find_port(self._asked)  # A board may come back under another name.
        self._serial = open_port(self.port, self._baud, 0)
        self._heard_s = time.monotonic()

    def _take(self) -> bytes:
        """pyserial drops what a read has gathered if the port breaks, so no read waits."""
        data = bytes(self._serial.read(1 << 16))
        if not data:
            time.sleep(_NAP_S)
        return data

    def _restart(self) -> None:
        self._restarted_s = time.monotonic()
        self._serial.write(_INTERRUPT)
        time.sleep(_RETRY_S)  # Ctrl-C discards whatever is waiting with it.
        self._serial.write(_SOFT_RESET)

    def _after_restart(self, messages: list[Message]) -> list[Message]:
        if self._restarted_s is None:
            return messages
        for index, (content, _) in enumerate(messages):
            rebooted = isinstance(content, Text) and content.text.endswith("soft reboot")
            if rebooted or content == Started(from_the_beginning=True):
                self._restarted_s, self._starting = None, True
                self.decoder.lost = self.decoder.damaged = 0
                return messages[index + rebooted :]
        return []
