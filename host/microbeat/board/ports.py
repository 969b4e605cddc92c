"""Finds and opens serial ports, and says why one cannot be opened."""

import errno
import os
import sys
from contextlib import suppress
from typing import Any

from microbeat.board import emulators
from microbeat.errors import TargetError

PORT_VARIABLE = "MICROBEAT_PORT"
# MicroPython, Raspberry Pi and Espressif. Other makers' USB serial ports come second.
_BOARD_VENDORS = (0xF055, 0x2E8A, 0x303A)
_SILICON_LABS = 0x10C4


class BoardError(TargetError):
    """A board cannot be reached, or has stopped answering."""


def find_port(port: str | None = None) -> str:
    """`port` if given, else $MICROBEAT_PORT, else the one board on USB or in an emulator."""
    if port := port or os.environ.get(PORT_VARIABLE):
        return port
    from serial.tools.list_ports import comports

    usb = [found for found in comports() if found.vid is not None]
    likely = [found for found in usb if found.vid in _BOARD_VENDORS] or usb
    names = sorted([found.device for found in likely] + emulators.running())
    if not names:
        raise BoardError(
            "no board found on USB: plug one in, name it with --port, or try `microbeat emulate`"
        )
    if len(names) > 1:
        raise BoardError(f"several boards found; choose one with --port: {', '.join(names)}")
    return str(names[0])


def open_port(port: str, baud: int, timeout_s: float) -> Any:
    """A pyserial port that no other program can open while we have it.

    Leave its settings alone afterwards: on Windows, each change loses data.
    """
    import serial

    try:
        opened = serial.serial_for_url(
            port, baudrate=baud, timeout=timeout_s, exclusive=True, do_not_open=True
        )
        if _raises_rts_first(port):
            opened.dtr = opened.rts = False
            opened.open()
            opened.dtr = True
            opened.rts = True
        else:
            opened.open()
    except (OSError, ValueError, TypeError, KeyError) as error:
        raise explain_failure(port, error) from None
    return opened


def close_port(opened: Any) -> None:
    """RTS without DTR resets an ESP32, and Windows would drop DTR first."""
    with suppress(OSError, ValueError):
        opened.rts = False
        opened.dtr = False
    with suppress(OSError):
        opened.close()


def _raises_rts_first(port: str) -> bool:
    """As the Windows driver of Silicon Labs' adapters may, which mpremote also allows for."""
    if sys.platform != "win32":
        return False
    from serial.tools.list_ports import comports

    return any(f.device.upper() == port.upper() and f.vid == _SILICON_LABS for f in comports())


def explain_failure(port: str, error: BaseException) -> BoardError:
    causes = [error, error.__context__]
    codes = {cause.errno for cause in causes if isinstance(cause, OSError)}
    text = str(error)
    if codes & {errno.EBUSY, errno.EAGAIN} or "Access is denied" in text:
        reason = "is busy: close the terminal, IDE or monitor that has it open"
    elif errno.EACCES in codes:
        reason = "may not be opened by you: on Linux, join the group that owns it (often dialout)"
    elif errno.ENOENT in codes or "FileNotFoundError" in text:
        reason = "does not exist: is the board plugged in?"
    elif errno.ECONNREFUSED in codes:
        reason = "refuses connections: is `microbeat emulate` running there?"
    else:
        reason = f"cannot be opened: {' '.join(text.split())}"
    return BoardError(f"port {port} {reason}")
