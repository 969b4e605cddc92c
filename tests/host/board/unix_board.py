"""MicroPython's Unix port behind a raw REPL on a loopback port, with a folder as its flash.

mpremote takes it for a board. It is a hundred times cheaper than the emulated Pico.
"""

import socket
import threading
import time
from contextlib import suppress
from functools import partial

from microbeat.board.fetching import NEXT
from microbeat.runtimes import DeviceError, Unix
from tests.device.firmware.rig import MOCKS

_RAW_PROMPT = b"raw REPL; CTRL-B to exit\r\n>"
_BANNER = b'MicroPython v1.25.0 on 2025-04-15; mock\r\nType "help()" for more information.\r\n>>> '
_BOOT = """
import os, sys, vfs
import chips
repl_names = {{}}
from mock_board import Signal, pretend, world
world.adc = Signal([2048], 1, 1, False)
if {chip!r}:
    world.chip = chips.CHIPS[{chip!r}](world.adc, world.now_s)
vfs.umount("/")
vfs.mount(vfs.VfsPosix({root!r}), "/")
os.chdir("/")
sys.path[:] = ["", "/lib"]
class Os:  # VfsPosix puts its root before two absolute paths in one buffer, and loses the first.
    def rename(self, path, new_path, rename=os.rename):
        rename(path[1:], new_path[1:])
    def __getattr__(self, name, os=os):
        return getattr(os, name)
sys.modules["os"] = Os()
"""
_BALLAST = """
import gc
_ballast = None
gc.collect()
for _ in range((gc.mem_free() - {free_bytes}) // 1056):
    _ballast = (_ballast, bytes(980))
"""
_MAIN = """
world.at({seconds}, world.press_ctrl_c)
if "main.py" in os.listdir():
    try:
        pretend("rp2")
        exec(open("main.py").read())
    except KeyboardInterrupt:
        pass
send(world.usb)
"""


class _Console(Unix):
    """The Unix port, with what the code prints and reads passed on while it runs."""

    heap_bytes = 16_000_000

    def _command(self):
        return [word.replace("=16M", f"={self.heap_bytes}") for word in super()._command()]

    def converse(self, code, keys, say):
        self.start()
        child = self._child
        code = b"exec(%r, repl_names)" % code  # Those of the runtime have its `send` and `receive`.
        child.stdin.write(b"%d 0\n%b" % (len(code), code))
        child.stdin.flush()
        printed = b""
        while not printed.endswith(b"\0\4"):
            waiting = child.stdout.peek() or b"\0\4"
            printed += child.stdout.read(waiting.find(b"\4") + 1 or len(waiting)) or waiting
            if printed.endswith(NEXT):
                say(printed.replace(b"\n", b"\r\n"))
                printed, line = b"", keys.readline()
                assert len(line) < 260, "a console on a UART would overflow"
                if not line:
                    self.close()
                    raise OSError("the host has gone")
                child.stdin.write(line)
                child.stdin.flush()
        traceback, _ = (child.stdout.read(int(n)) for n in child.stdout.readline().split())
        say(printed[:-2].replace(b"\n", b"\r\n") + b"\x04" + traceback + b"\x04>")


class UnixBoard:
    def __init__(self, root):
        self.root = root
        self.chip = ""
        self.deaf_to = 0
        """How many more requests for the raw REPL get the start-up banner instead."""
        self.unplug_at = None
        """The link breaks when this is true of the code that is about to run."""
        self.answer_s = self.clock_s = 0
        """Each answer takes so long by `clock_s`, which a test can make the host's clock."""
        self.free_bytes = None
        self.main_s = 1
        self._runtime = _Console()
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"
        self._closing = False
        self._thread = threading.Thread(target=self._serve)
        self._thread.start()

    def close(self):
        if self._closing:
            return
        self._closing = True
        socket.create_connection(self._listener.getsockname()).close()
        self._thread.join()
        self._listener.close()
        self._runtime.close()

    def boot(self):
        self._runtime.close()
        self._runtime.heap_bytes = (self.free_bytes or 15_000_000) + 600_000
        self._runtime.install(MOCKS)
        self._runtime.exec(_BOOT.format(chip=self.chip, root=str(self.root)))
        if self.free_bytes:
            self._runtime.exec(_BALLAST.format(free_bytes=self.free_bytes))
        return self._runtime

    def power_cycle(self):
        """What main.py sends over USB in its first `main_s`."""
        try:
            return self.boot().exec(_MAIN.format(seconds=self.main_s)).data
        except DeviceError as error:
            return error.traceback.encode() + _BANNER

    def _serve(self):
        while not self._closing:
            client, _ = self._listener.accept()
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            with client, client.makefile("rb") as keys, suppress(OSError):
                self._converse(keys, partial(self._say, client))

    def _say(self, client, data):
        if self.answer_s and data.startswith((b"\x04", b"OK")):
            self.clock_s += self.answer_s
            time.sleep(0.02)  # Lets the host look at its clock.
        client.sendall(data)

    def _converse(self, keys, say):
        raw = False
        while key := keys.read(1):
            if key == b"\x01" and self.deaf_to:
                self.deaf_to -= 1
                say(_BANNER)
            elif key in b"\x01\x02":
                raw = key == b"\x01"
                say(_RAW_PROMPT if raw else _BANNER)
            elif key == b"\x04" and raw:
                self.boot()
                say(b"OK\r\nMPY: soft reboot\r\n" + _RAW_PROMPT)
            elif key == b"\x04":
                say(b"MPY: soft reboot\r\n" + self.power_cycle())
            elif key == b"\x05" and raw and keys.read(2) == b"A\x01":
                say(b"R\x01\xff\xff")  # raw paste, with the largest window
                code = b"".join(iter(lambda: keys.read(1) or b"\x04", b"\x04")).decode()
                if self.unplug_at and self.unplug_at(code):
                    return
                say(b"\x04")
                self._runtime.converse(code.encode(), keys, say)
