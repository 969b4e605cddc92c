"""The raw REPL through mpremote, with retries and one-line errors."""

import ast
import io
import struct
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import dataclass
from typing import Any

from microbeat.board.fetching import PLATFORM_REGISTER, VIRTUAL, Sources
from microbeat.board.ports import BoardError, close_port, find_port, open_port
from microbeat.build import architecture_of

REPL_BAUD = 115_200
_FIRST_TRY_S = 2.0
_ROSC_STATUS = 0x40060018

PROBE = f"""
import gc, os, sys
gc.collect()
def _has(name):
    try:
        __import__(name)
        return True
    except ImportError:
        return False
def _executable():
    import esp32
    return sum(region[2] for region in esp32.idf_heap_info(esp32.HEAP_EXEC))
def _plain_rp2040py():  # It has no ring oscillator, and all ones are no status.
    from machine import mem32
    return mem32[{_ROSC_STATUS}] == -1 and mem32[{PLATFORM_REGISTER}] != {VIRTUAL}
_i = sys.implementation
print(repr(dict(
    name=_i.name, version=_i.version[:3], mpy=getattr(_i, "_mpy", 0), platform=sys.platform,
    machine=getattr(_i, "_machine", sys.platform), ulab=_has("ulab"), bluetooth=_has("bluetooth"),
    home=os.getcwd() if hasattr(os, "getcwd") else "", path=sys.path, free=gc.mem_free(),
    executable=_executable() if sys.platform == "esp32" else None,
    plain_rp2040py=getattr(_i, "_machine", "").endswith("RP2040") and _plain_rp2040py(),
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
    free_bytes: int = 0
    executable_bytes: int | None = None
    """What is free for machine code, where that is not the heap."""
    plain_rp2040py: bool = False
    """That emulator without `microbeat emulate`. Opening a UART hangs it."""


@contextmanager
def connect(port: str | None = None, *, patience_s: float = 30) -> Iterator[Any]:
    """Stop the board's program, reset it softly, and yield mpremote's transport in the raw REPL.

    A board that is still booting gets `patience_s` to answer. Inside the block, mpremote's and
    pyserial's errors become BoardError.
    """
    transport = _enter_raw_repl(find_port(port), patience_s)
    try:
        with _explained(transport):
            transport.soft_reset()
            yield transport
    finally:
        _leave(transport)


@contextmanager
def _explained(transport: Any) -> Iterator[None]:
    from mpremote.transport import TransportError, TransportExecError
    from serial import SerialException

    try:
        yield
    except TransportExecError as error:
        raise _raised(error.error_output) from None
    except (TransportError, SerialException, struct.error) as error:
        port = transport.device_name
        raise BoardError(f"the board on {port} stopped answering ({error})") from None


def run(
    transport: Any, code: str, *, timeout_s: float = 120, sources: Sources | None = None
) -> str:
    """Run code on the board and return what it printed. `timeout_s` is the least silence borne."""
    output, traceback = converse(transport, code, sources or Sources({}), timeout_s)
    if traceback:
        raise _raised(traceback)
    return output


def converse(transport: Any, code: str, sources: Sources, timeout_s: float) -> tuple[str, str]:
    """What the code printed, and its traceback."""
    # mpremote prints what it did not expect.
    with _explained(transport), redirect_stdout(io.StringIO()):
        output, traceback = transport.converse(code, sources, timeout_s)
    return output.decode(errors="replace").replace("\r\n", "\n"), traceback.decode(errors="replace")


def soft_reset(transport: Any) -> None:
    with _explained(transport):
        transport.soft_reset()


def probe(transport: Any) -> BoardInfo:
    return described(run(transport, PROBE))


def described(probed: str) -> BoardInfo:
    """From what `PROBE` printed."""
    try:
        facts = ast.literal_eval(probed.strip().splitlines()[-1])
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
        free_bytes=facts["free"],
        executable_bytes=facts["executable"],
        plain_rp2040py=facts["plain_rp2040py"],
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
                    transport.enter_raw_repl(soft_reset=False, timeout_overall=try_s)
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

    from microbeat.board.transport import Transport

    try:
        return Transport(port, REPL_BAUD)
    except (TransportError, ValueError, TypeError, KeyError):
        # mpremote keeps the cause to itself, and pyserial tells it.
        close_port(open_port(port, REPL_BAUD, 0))
        raise BoardError(f"port {port} was busy; try again") from None


def _leave(transport: Any) -> None:
    with suppress(OSError):
        if transport.in_raw_repl:
            transport.exit_raw_repl()
    transport.close()
