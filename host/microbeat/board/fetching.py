"""Lets code on a board ask for bytes as it needs them, so that it never holds many.

The board prints NAMED and a name to choose a source, and NEXT for each piece. The answer is a line
of base64, in which Ctrl-C keeps its meaning.
"""

from base64 import b64encode
from collections.abc import Callable, Mapping

NAMED, NEXT = b"\x1e", b"\x1f"
# As a line, it fits the 259 bytes that a console on a UART can hold.
_PIECE_BYTES = 189

# The virtual Pico says what it is in a register of the chip, and has a faster way in.
PLATFORM_REGISTER, VIRTUAL, SHORTCUT = 0x40000004, 0x0BEA7000, 0x40074000

FETCH = f"""
import sys
from binascii import a2b_base64 as _a2b
def _line(ask, count, read=getattr(sys.stdin, "buffer", sys.stdin).read):
 print(ask, end="")
 return read(count)
if sys.platform == "rp2":
 from machine import mem32 as _mem, idle as _idle
 from uctypes import addressof as _address
 if _mem[{PLATFORM_REGISTER}] == {VIRTUAL}:
  def _line(ask, count):
   line = bytearray(count)
   _mem[{SHORTCUT}], _mem[{SHORTCUT + 4}] = _address(line), count
   print(ask, end="")
   while _mem[{SHORTCUT + 4}]:
    _idle()
   return line
def _fetch(name, size, take):
 ask = {NAMED.decode()!r} + name + {NEXT.decode()!r}
 while size > 0:
  take(_a2b(_line(ask, (min(size, {_PIECE_BYTES}) + 2) // 3 * 4 + 1)))
  ask = {NEXT.decode()!r}
  size -= {_PIECE_BYTES}
"""


class Sources:
    """What the board's `_fetch(name, size, take)` can have."""

    def __init__(
        self, by_name: Mapping[str, bytes], on_sent: Callable[[int], object] | None = None
    ) -> None:
        self._by_name, self._on_sent = by_name, on_sent
        self._rest = memoryview(b"")

    def answer(self, printed: bytes) -> tuple[bytes, bytes]:
        """For output that ends in a request: the output before it, and the line to send."""
        before, named, name = printed.removesuffix(NEXT).partition(NAMED)
        if named:
            self._rest = memoryview(self._by_name.get(name.decode(errors="replace"), b""))
        piece, self._rest = self._rest[:_PIECE_BYTES], self._rest[_PIECE_BYTES:]
        if self._on_sent:
            self._on_sent(len(piece))
        return before, b64encode(piece) + b"\n"
