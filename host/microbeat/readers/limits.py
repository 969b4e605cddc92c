"""The largest inputs that are read. docs/files.md lists them."""

from microbeat.errors import InputError

FILE_BYTES = 8 << 30
LINE_CHARACTERS = 1 << 20
COLUMNS = 1024
VALUES = 500_000_000
MISSING_VALUES = 30_000_000
"""How many values may stand in for dropouts, which cost memory though they take no file space."""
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
