"""The official firmware on an emulated Raspberry Pi Pico.

The emulator runs in the caller's thread, and only during a call. Code, files and samples pass
through a mailbox at an address that a real RP2040 leaves unused, because emulating their way over
USB would take longer than processing them.
"""

import io
import logging
import os
import time
from collections.abc import Callable
from typing import Any

from microbeat.errors import MissingRuntimeError, TargetError
from microbeat.runtimes.base import Reply, Runtime
from microbeat.runtimes.mount import MOUNT

FIRMWARE = "1.25.0"
FIRMWARE_VARIABLE = "MICROBEAT_PICO_FIRMWARE"
"""Another version, or a .uf2 file."""
CLOCK_HZ = 125_000_000
_FLASH = 0x10000000
_RAM = 0x20000000
_MAILBOX = 0x40070000
_WAIT, _CODE, _RECEIVE, _SEND, _PRINT, _FAIL, _SIZE, _CONTENT = range(8)

_SERVER = f"""
import io, micropython, sys
{MOUNT}
@micropython.viper
def _call(request: int, address: ptr8, length: int) -> int:
    box = ptr32({_MAILBOX})
    box[0] = int(address)
    box[1] = length
    box[2] = request
    return box[0]
def _move(request, buffer):
    view = memoryview(buffer)
    return _call(request, view, _byte_length(view))
def _byte_length(view):
    return len(view) * len(bytes(view[:1]))
def _fetch(request, size):
    buffer = bytearray(size)
    _move(request, buffer)
    return buffer
def _size(path):
    return _move({_SIZE}, path)
def _print(*values, **options):
    text = io.StringIO()
    print(*values, file=text, **options)
    _move({_PRINT}, text.getvalue())
def _serve():
    micropython.alloc_emergency_exception_buf(256)
    _mount(_size, lambda path: _fetch({_CONTENT}, _size(path)))
    names = dict(__name__="__main__", print=_print)
    names["receive"] = lambda buffer: _move({_RECEIVE}, buffer)
    names["send"] = lambda buffer: _move({_SEND}, buffer)
    while True:
        try:
            exec(_fetch({_CODE}, _move({_WAIT}, "")), names)
        except BaseException as error:
            micropython.heap_lock()
            while micropython.heap_unlock():
                pass
            text = io.StringIO()
            sys.print_exception(error, text)
            _move({_FAIL}, text.getvalue())
_serve()
"""


def board_spec() -> Any:
    """rp2040py's description of the Pico with its firmware, which it downloads once."""
    try:
        from rp2040py.boards import resolve_board_spec
        from rp2040py.utils.firmware_retrieve import MICROPYTHON
    except ImportError:
        raise MissingRuntimeError("the Pico emulator is missing: pip install rp2040py") from None
    logging.getLogger("rp2040py").addHandler(logging.NullHandler())
    chosen = os.environ.get(FIRMWARE_VARIABLE)
    try:
        spec = resolve_board_spec("pico", MICROPYTHON, chosen or FIRMWARE)
    except OSError:
        spec = None
    if spec is None or spec.image is None:
        if chosen:
            raise MissingRuntimeError(f"{FIRMWARE_VARIABLE} names no firmware to be had: {chosen}")
        name = (MICROPYTHON.boards or {})["pico"].fw[FIRMWARE].rpartition("/")[2]
        raise MissingRuntimeError(
            "rp2040py could not download the Pico's firmware: "
            f"try again online, or put {name} in ~/.cache/rp2040py/"
        )
    return spec


class _Mailbox:
    """Three registers: a buffer's address, its length, and a request, whose answer is word 0."""

    def __init__(self, serve: Callable[[int, int, int], int | None]) -> None:
        self._serve = serve
        self._words = [0, 0]
        self.answer = 0

    def read_uint32(self, offset: int) -> int:
        return self.answer & 0xFFFFFFFF

    def write_uint32_atomic(self, offset: int, value: int, atomic_type: int) -> None:
        if offset < 8:
            self._words[offset >> 2] = value
        else:
            self.answer = self._serve(value, *self._words) or 0

    def reset(self) -> None:
        pass


class Pico(Runtime):
    title = "the emulated Pico"
    chunk_bytes = 1 << 14
    small_heap = True

    device: Any = None
    """rp2040py's device, while it runs. Its `mcu` has the clock and the peripherals."""
    _processor: Any = None

    def __init__(self, *, busy_usb: bool = False) -> None:
        """rp2040py's USB host sends empty packets without end, where a real one sends none, and
        bytecode pays for each. `busy_usb` keeps that load."""
        super().__init__()
        self._busy_usb = busy_usb

    def _start(self) -> None:
        spec = board_spec()
        from rp2040py.device.base_device import BaseDevice

        from microbeat.runtimes.processor import Processor

        try:
            self.device = BaseDevice(board=spec)
        except Exception:
            raise MissingRuntimeError(
                f"{spec.image} is damaged: delete it, and it will be downloaded again"
            ) from None
        device = self.device
        self._processor = Processor(device.simulator)
        self._mailbox = device.mcu.peripherals[_MAILBOX >> 12] = _Mailbox(self._serve)
        self._library: dict[str, bytes] = {}
        self._content = self._code = b""
        self._data = io.BytesIO()
        self._output = {request: bytearray() for request in (_SEND, _PRINT, _FAIL)}
        self._waiting = False
        device.cdc.on_serial_data = self._output[_PRINT].extend
        connected: list[bool] = []
        device.cdc.on_device_connected = lambda: connected.append(True)
        device.mcu.core.pc = _FLASH
        self._run_until(lambda: bool(connected), 300)
        self._type(b"\x01")  # raw REPL
        self._run_until(lambda: b"raw REPL" in self._output[_PRINT], 300)
        self._type(_SERVER.encode() + b"\x04")
        self._run_until(lambda: self._waiting, 300)
        if not self._busy_usb:
            device.mcu.usb_ctrl.on_endpoint_read = lambda endpoint, size: None

    def _stop(self) -> None:
        self.device = self._processor = None

    def _type(self, keys: bytes) -> None:
        fifo = self.device.cdc.tx_fifo
        for key in keys:
            if fifo.full:
                self._run_until(lambda: fifo.empty, 300)
            fifo.push(key)

    def _run_until(self, done: Callable[[], bool], timeout_s: float) -> None:
        simulator = self.device.simulator
        deadline = time.monotonic() + timeout_s
        while not done():
            self._processor.run_batch()
            if simulator.stopped and not self._waiting:
                raise TargetError(f"{self.title} crashed at {self.device.mcu.core.pc:#x}")
            if time.monotonic() > deadline:
                raise TargetError(f"{self.title} gave no answer within {timeout_s:g} s")

    def _memory(self, address: int, length: int) -> memoryview:
        mcu = self.device.mcu
        memory, base = (mcu.sram, _RAM) if address >= _RAM else (mcu.flash, _FLASH)
        return memoryview(memory)[address - base : address - base + length]

    def _serve(self, request: int, address: int, length: int) -> int | None:
        buffer = self._memory(address, length)
        if request == _WAIT:
            self._waiting = self.device.simulator.stopped = True
        elif request == _CODE:
            buffer[:] = self._code
        elif request == _RECEIVE:
            return self._data.readinto(buffer)
        elif request == _SIZE:
            path = bytes(buffer).decode()
            if path not in self._library:
                return -2 if any(name.startswith(f"{path}/") for name in self._library) else -1
            self._content = self._library[path]
            return len(self._content)
        elif request == _CONTENT:
            buffer[:] = self._content
        else:
            self._output[request] += buffer
        return None

    def _exec(self, code: str, data: bytes, timeout_s: float) -> tuple[Reply, str]:
        for output in self._output.values():
            output.clear()
        self._code, self._data = code.encode(), io.BytesIO(data)
        self._mailbox.answer = len(self._code)
        self._waiting = False
        self._run_until(lambda: self._waiting, timeout_s)
        text = self._output[_PRINT].decode(errors="replace").replace("\r\n", "\n")
        return Reply(text, bytes(self._output[_SEND])), self._output[_FAIL].decode()

    def _write_files(self, files: dict[str, bytes]) -> None:
        self._library.update(files)

    def _remove_files(self) -> None:
        self._library.clear()

    @property
    def cycles(self) -> int:
        """Clock cycles since the boot. None pass between calls."""
        self.start()
        return round(self.device.simulator.clock.nanos * CLOCK_HZ / 1e9)
