"""Bytes in any common encoding, as blocks of whole lines. Only a very long line is cut."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from microbeat.errors import InputError
from microbeat.readers import limits
from microbeat.readers.table import Progress

GZIP_MAGIC = b"\x1f\x8b"
_PACKED_BYTES = 1 << 16
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CONTROL = re.compile("[\x01-\x08\x0e-\x19\x1c-\x1f]")
_COLOUR = re.compile(r"\x1b\[[\d;]*[A-Za-z]")
_BYTES = re.compile(r"(?<!\w)(?:bytearray\()?b(['\"])(.*?)\1\)?")
_FRAME_END = re.compile(r"(\d[, ]+-?[\d.]++)(?:;|\),? *(?=\())")
_LEAST_FRAMES = 50
_NO_BRACKETS = str.maketrans("", "", "()[]")
# Padding after a power cut, the end mark of DOS, and marks left by joining files.
_INVISIBLE = "\x00\x1a\ufeff\u200b"


class Section(io.RawIOBase):
    """The next `size` bytes of a stream, or with `inflate` what zlib has packed into them."""

    def __init__(self, stream: IO[bytes], size: int, *, inflate: bool = False) -> None:
        self._stream, self._left = stream, size
        self._inflater = zlib.decompressobj() if inflate else None

    def reader(self) -> IO[bytes]:
        return io.BufferedReader(self)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._inflated(len(buffer)) if self._inflater else self._take(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def _inflated(self, most: int) -> bytes:
        assert self._inflater
        while True:
            packed = self._inflater.unconsumed_tail or self._take(_PACKED_BYTES)
            if (data := self._inflater.decompress(packed, most)) or not packed:
                return data

    def _take(self, most: int) -> bytes:
        data = self._stream.read(min(most, self._left))
        if self._left and not data:
            raise InputError("it is cut short")
        self._left -= len(data)
        return data


def detect_encoding(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        # Digits and separators are the same in every code page; only names can come out wrong.
        return "cp1252"
    return "utf-8"


def text_blocks(path: Path, progress: Progress) -> Iterator[str]:
    size = max(path.stat().st_size, 1)
    with open(path, "rb") as raw:
        is_packed = raw.read(2) == GZIP_MAGIC
        raw.seek(0)
        stream = gzip.GzipFile(fileobj=raw) if is_packed else raw
        encoding = detect_encoding(stream.read(4096))
        stream.seek(0)
        text = io.TextIOWrapper(stream, encoding, errors="replace")
        rest, total = "", 0
        while chunk := text.read(limits.LINE_CHARACTERS):
            if total == 0 and len(_CONTROL.findall(chunk[:4096])) > 8 + len(chunk[:4096]) / 50:
                raise InputError("it is neither text nor a format that microbeat knows")
            total += len(chunk)
            limits.check_bytes(total)
            lines, end, rest = (rest + chunk).rpartition("\n")
            if len(rest) >= limits.LINE_CHARACTERS / 2 and len(chunk) == limits.LINE_CHARACTERS:
                cut = max(map(rest.rfind, ",; \t")) + 1
                if len(rest) - cut >= limits.LINE_CHARACTERS:
                    raise long_line_error()
                lines, end, rest = lines + end, rest[:cut], rest[cut:]
            # The last piece joins its block, so that a short file is one block.
            if len(chunk) < limits.LINE_CHARACTERS and rest:
                lines, end, rest = lines + end + rest, "\n", ""
            if lines or end:
                yield _visible(lines + end)
            progress(min(raw.tell() / size, 1.0))
        if rest:
            yield _visible(rest + "\n")


def long_line_error() -> InputError:
    return InputError(f"a line is longer than the limit of {limits.LINE_CHARACTERS:,} characters")


def without_byte_literals(first: str, blocks: Iterator[str]) -> Iterator[str]:
    """Undo `print(port.readline())`, which writes b'512\\r\\n'. `blocks` start with `first`."""
    if 2 * len(_BYTES.findall(first[:20_000])) <= first[:20_000].count("\n"):
        yield from blocks
        return
    # `port.read(n)` cuts anywhere, so then only the line ends inside the quotes count.
    is_chunked = bool(re.search(r"\\n[^'\"]", first[:20_000]))
    rest = ""
    for block in blocks:
        block = _BYTES.sub(r"\2", block)
        block = block.replace("\n", "") if is_chunked else block.replace("\\n\n", "\n")
        text = (rest + block).replace("\\r", "").replace("\\n", "\n").replace("\\t", "\t")
        lines, end, rest = text.rpartition("\n")
        if len(rest) > limits.LINE_CHARACTERS:
            raise long_line_error()
        yield lines + end


def in_lines(first: str, blocks: Iterator[str]) -> Iterator[str]:
    """A line for each frame, where one line holds them all as `1,2;3,4;` or `(1, 2), (3, 4)`."""
    if first.count("\n") > 1 or len(_FRAME_END.findall(first[:5000])) < _LEAST_FRAMES:
        yield from blocks
        return
    rest = ""
    for block in blocks:
        lines, end, rest = _FRAME_END.sub(r"\1\n", rest + block).rpartition("\n")
        if len(rest) > limits.LINE_CHARACTERS:
            raise long_line_error()
        yield lines.translate(_NO_BRACKETS) + end


def _visible(text: str) -> str:
    if "\x1b" in text:
        text = _COLOUR.sub("", text)
    for character in _INVISIBLE:
        text = text.replace(character, "")
    return text
