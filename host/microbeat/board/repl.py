"""The raw REPL through mpremote, with retries and one-line errors."""

import ast
import io
import struct
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import dataclass
from typing import Any

from microbeat.board.ports import BoardError, find_port, open_port
from microbeat.build import architecture_of

REPL_BAUD = 115_200
_ANSWER_S = 30
_FIRST_TRY_S = 2.0

_PROBE = """
import os, sys
def _has(name):
    try:
        __import__(name)
        return True
    except ImportError:
        return False
_i = sys.implementation
print(repr(dict(
    name=_i.name, version=_i.version[:3], mpy=getattr(_i, "_mpy", 0), platform=sys.platform,
    machine=getattr(_i, "_machine", sys.platform), ulab=_has("ulab"), bluetooth=_has("bluetooth"),
    home=os.getcwd(), path=sys.path,
)))
"""


@dataclass(frozen=True)
class BoardInfo:
    machine: str
    platform: str
    """`sys.platform`, which names the port: rp2, esp32, pyboard, ..."""
    version: tuple[int, ...]
    bytecode: tuple[int, int]
    """The .mpy version and sub-version that it loads."""
    arch: str | None
    """The mpy-cross architecture; None if the firmware runs no machine code, and so no viper."""
    ulab: bool
    bluetooth: bool
    home: str
    """The folder of main.py."""
    library: str
    """The folder on `sys.path` that packages go in."""


@contextmanager
def connect(port: str | None = None, *, patience_s: float = 30) -> Iterator[Any]:
    """Stop the board's program, reset it softly, and yield mpremote's transport in the raw REPL.

    A board that is still booting gets `patience_s` to answer. Inside the block, mpremote's and
    pyserial's errors become BoardError.
    """
    from mpremote.transport import TransportError, TransportExecError
    from serial import SerialException

    port = find_port(port)
    transport = _enter_raw_repl(port, patience_s)
    try:
        yield transport
    except TransportExecError as error:
        raise _raised(error.error_output) from None
    except (TransportError, SerialException, struct.error) as error:
        raise BoardError(f"the board on {port} stopped answering ({error})") from None
    finally:
        _leave(transport)


def run(transport: Any, code: str, *, timeout_s: float = 120) -> str:
    """Run code on the board and return what it printed."""
    with redirect_stdout(io.StringIO()):  # mpremote prints what it did not expect.
        output, traceback = transport.exec_raw(code, timeout=timeout_s)
    if traceback:
        raise _raised(traceback.decode(errors="replace"))
    return str(output.decode(errors="replace").replace("\r\n", "\n"))


def probe(transport: Any) -> BoardInfo:
    try:
        facts = ast.literal_eval(run(transport, _PROBE).strip().splitlines()[-1])
    except (SyntaxError, ValueError, IndexError):
        raise BoardError("the board's answer was garbled: is something else printing?") from None
    if facts["name"] != "micropython":
        raise BoardError(f"the board runs {facts['name']}; microbeat needs MicroPython")
    home = facts["home"].rstrip("/")
    libraries = [
        folder
        for folder in facts["path"]
        if folder.startswith("/") and folder.endswith("/lib") and not folder.startswith("/rom/")
    ]
    return BoardInfo(
        machine=facts["machine"],
        platform=facts["platform"],
        version=tuple(facts["version"]),
        bytecode=(facts["mpy"] & 255, facts["mpy"] >> 8 & 3),
        arch=architecture_of(facts["mpy"]),
        ulab=facts["ulab"],
        bluetooth=facts["bluetooth"],
        home=home,
        library=libraries[0] if libraries else home,
    )


def _raised(traceback: str) -> BoardError:
    return BoardError(f"the board raised {traceback.strip().splitlines()[-1].strip()}")


def _enter_raw_repl(port: str, patience_s: float) -> Any:
    from mpremote.transport import TransportError

    deadline = time.monotonic() + patience_s
    try_s = min(_FIRST_TRY_S, patience_s)
    transport = _open(port)
    try:
        while True:
            try:
                # A second Ctrl-C ends a transfer that was cut off, or a handler of the first.
                transport.serial.write(b"\x03")
                with redirect_stdout(io.StringIO()):
                    transport.enter_raw_repl(timeout_overall=try_s)
                return transport
            except TransportError:
                if time.monotonic() > deadline:
                    raise BoardError(
                        f"no MicroPython prompt on {port} within {patience_s:g} s: "
                        "is it a MicroPython board, and has it finished booting?"
                    ) from None
                try_s *= 2
    except OSError:
        _leave(transport)
        raise BoardError(
            f"port {port} closed as soon as it was opened: it is busy, or the board is resetting"
        ) from None
    except BaseException:
        _leave(transport)
        raise


def _open(port: str) -> Any:
    from mpremote.transport import TransportError
    from mpremote.transport_serial import SerialTransport

    try:
        return SerialTransport(port, baudrate=REPL_BAUD, timeout=_ANSWER_S)
    except (TransportError, ValueError, TypeError, KeyError):
        # mpremote keeps the cause to itself, and pyserial tells it.
        open_port(port, REPL_BAUD, 0).close()
        raise BoardError(f"port {port} was busy; try again") from None


def _leave(transport: Any) -> None:
    with suppress(OSError):
        if transport.in_raw_repl:
            transport.exit_raw_repl()
    with suppress(OSError):
        transport.close()
    transport.serial.close()
