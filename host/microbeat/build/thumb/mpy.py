"""Reads the machine code of assembler functions out of an .mpy file of version 6."""

import io
from collections.abc import Iterator

_BYTECODE, _ASSEMBLER = 0, 3
_STRING, _BYTES, _TUPLE = 5, 6, 10


def assembler_in(mpy: bytes) -> list[bytes]:
    """In the order of the source. The module must hold nothing but bytecode and assembler."""
    stream = io.BytesIO(mpy)
    if stream.read(4)[:2] != b"M\x06":
        raise ValueError("not an .mpy file of version 6")
    names, constants = _number(stream), _number(stream)
    for _ in range(names):
        length = _number(stream)
        if not length & 1:
            stream.read(length // 2 + 1)
    for _ in range(constants):
        _skip_constant(stream)
    return list(_functions(stream))


def _number(stream: io.BytesIO) -> int:
    value = 0
    while True:
        (byte,) = stream.read(1)
        value = value << 7 | byte & 127
        if byte < 128:
            return value


def _skip_constant(stream: io.BytesIO) -> None:
    (kind,) = stream.read(1)
    if kind == _TUPLE:
        for _ in range(_number(stream)):
            _skip_constant(stream)
    elif kind >= _STRING:
        stream.read(_number(stream) + (kind in (_STRING, _BYTES)))


def _functions(stream: io.BytesIO) -> Iterator[bytes]:
    header = _number(stream)
    kind, code = header & 3, stream.read(header >> 3)
    if kind == _ASSEMBLER:
        for _ in ("flags", "argument count", "signature"):
            _number(stream)
        yield code
    elif kind != _BYTECODE:
        raise ValueError("the module holds viper or native code")
    if header & 4:
        for _ in range(_number(stream)):
            yield from _functions(stream)
