"""The largest inputs that are read. shared_specs/files.md lists them."""

from microbeat.errors import InputError
from microbeat.packets import MOST_PLACES

FILE_BYTES = 8 << 30
LINE_CHARACTERS = 1 << 20
COLUMNS = MOST_PLACES
VALUES = 4_000_000_000
VALUES_IN_MEMORY = 500_000_000
"""Of the chosen columns, where a recording is read whole."""
STREAMED_VALUES = 1 << 20
"""`run` leaves a recording with more on disk."""
STREAMED_PIXELS = 64 << 20
MISSING_VALUES = 1_000_000_000
"""How many values may stand in for dropouts, which cost time though they take no file space."""
MISSING_VALUES_IN_MEMORY = 30_000_000
FRAME_BYTES = 8 << 30
RATE_HZ = 384_000


def check_rate(rate_hz: float) -> float:
    if not 0 < rate_hz <= RATE_HZ:
        raise InputError(
            f"a rate of {rate_hz:g} Hz is impossible: it must be above 0 and at most {RATE_HZ:,} Hz"
        )
    return float(rate_hz)


def check_bytes(size: int) -> None:
    if size > FILE_BYTES:
        raise InputError(f"it is larger than the limit of {FILE_BYTES >> 30} GiB; split it")


def check_shape(rows: int, columns: int) -> None:
    if columns > COLUMNS:
        raise InputError(
            f"it has {columns:,} columns and the limit is {COLUMNS:,}; samples go down the rows"
        )
    if rows * columns > VALUES:
        raise InputError(f"it holds more than the limit of {VALUES:,} values; split it")
