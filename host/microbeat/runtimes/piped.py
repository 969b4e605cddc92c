"""An interpreter in a child process.

A request is a line with the lengths of the code and the data, then both. The answer is whatever
the code prints, then `_END` and a line with the lengths of the traceback and the data, then both.
The child leaves when its input closes, so it cannot outlive the host.
"""

import contextlib
import subprocess
import tempfile
import threading
from abc import abstractmethod

from microbeat.errors import TargetError
from microbeat.runtimes.base import Reply, Runtime

_END = b"\0\4"

_WRITE_FILES = """
def _write_files(files):
    import os
    for path, size in files:
        parts = path.split("/")
        for depth in range(1, len(parts)):
            try:
                os.mkdir("/".join(parts[:depth]))
            except OSError:
                pass
        content = bytearray(size)
        receive(content)
        with open(path, "wb") as file:
            file.write(content)
"""


class Piped(Runtime):
    """Its working directory is private, and is the only place on `sys.path`."""

    _child: "subprocess.Popen[bytes] | None" = None
    _folder: "tempfile.TemporaryDirectory[str] | None" = None

    @abstractmethod
    def _command(self) -> list[str]: ...

    def _start(self) -> None:
        command = self._command()
        self._folder = tempfile.TemporaryDirectory(prefix="microbeat-", ignore_cleanup_errors=True)
        self._child = subprocess.Popen(
            command,
            cwd=self._folder.name,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,  # Ctrl-C is for the host, which then stops the child.
        )
        self._exec(f"import sys\nsys.path[:] = ['']\n{_WRITE_FILES}", b"", 120)

    def _stop(self) -> None:
        if child := self._child:
            child.kill()
            child.wait()
            for pipe in filter(None, (child.stdin, child.stdout)):
                with contextlib.suppress(OSError):
                    pipe.close()
        if self._folder:
            self._folder.cleanup()
        self._child = self._folder = None

    def _exec(self, code: str, data: bytes, timeout_s: float) -> tuple[Reply, str]:
        child = self._child
        assert child
        assert child.stdin
        assert child.stdout
        late = threading.Event()

        def give_up() -> None:
            late.set()
            child.kill()

        watchdog = threading.Timer(timeout_s, give_up)
        watchdog.daemon = True
        watchdog.start()
        printed = bytearray()
        try:
            source = code.encode()
            with contextlib.suppress(OSError):  # A dead child is reported below, with its output.
                child.stdin.write(b"%d %d\n" % (len(source), len(data)) + source + data)
                child.stdin.flush()
            while line := child.stdout.readline():
                text, end, lengths = line.partition(_END)
                printed += text
                if end:
                    traceback, sent = (child.stdout.read(int(n)) for n in lengths.split())
                    if not late.is_set():
                        return Reply(printed.decode(errors="replace"), sent), traceback.decode()
        finally:
            watchdog.cancel()
        if late.is_set():
            raise TargetError(f"{self.title} gave no answer within {timeout_s:g} s")
        last_words = " ".join(printed.decode(errors="replace").split())[-200:]
        raise TargetError(f"{self.title} stopped with status {child.wait()} {last_words}".strip())

    def _write_files(self, files: dict[str, bytes]) -> None:
        sizes = [(path, len(content)) for path, content in files.items()]
        self.exec(f"_write_files({sizes!r})", b"".join(files.values()))

    def _remove_files(self) -> None:
        self.exec(f"for _ in {list(self._files)!r}:\n __import__('os').remove(_)")
