"""MicroPython's Unix port behind a raw REPL on a loopback port, with a folder as its flash.

mpremote takes it for a board. It is a hundred times cheaper than the emulated Pico.
"""

import socket
import threading
from contextlib import suppress

from microbeat.runtimes import DeviceError, Unix
from tests.device.firmware.rig import MOCKS

_RAW_PROMPT = b"raw REPL; CTRL-B to exit\r\n>"
_BANNER = b'MicroPython v1.25.0 on 2025-04-15; mock\r\nType "help()" for more information.\r\n>>> '
_BOOT = """
import os, sys, vfs
import chips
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
_MAIN = """
world.at(1, world.press_ctrl_c)
if "main.py" in os.listdir():
    try:
        __import__("ubeat.outputs.links")
        pretend("rp2")
        exec(open("main.py").read())
    except KeyboardInterrupt:
        pass
send(world.usb)
"""


class UnixBoard:
    def __init__(self, root):
        self.root = root
        self.chip = ""
        self.deaf_to = 0
        """How many more requests for the raw REPL get the start-up banner instead."""
        self.unplug_at = None
        """The link breaks when this is true of the code that is about to run."""
        self._runtime = Unix()
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"
        self._closing = False
        self._thread = threading.Thread(target=self._serve)
        self._thread.start()

    def close(self):
        self._closing = True
        socket.create_connection(self._listener.getsockname()).close()
        self._thread.join()
        self._listener.close()
        self._runtime.close()

    def boot(self):
        self._runtime.close()
        self._runtime.install(MOCKS)
        self._runtime.exec(_BOOT.format(chip=self.chip, root=str(self.root)))
        return self._runtime

    def power_cycle(self):
        """What main.py sends over USB in its first second."""
        try:
            return self.boot().exec(_MAIN).data
        except DeviceError as error:
            return error.traceback.encode() + _BANNER

    def _serve(self):
        while not self._closing:
            client, _ = self._listener.accept()
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            with client, client.makefile("rb") as keys, suppress(OSError):
                self._converse(keys, client.sendall)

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
                say(b"\x04" + self._run(code) + b"\x04>")

    def _run(self, code):
        try:
            return self._runtime.exec(code).text.replace("\n", "\r\n").encode() + b"\x04"
        except DeviceError as error:
            return b"\x04" + error.traceback.encode()
