"""Works out whether a link can carry a program's lines, and how often it must then be served."""

from typing import NamedTuple

from microbeat.board.models import Traits
from microbeat.errors import InputError

_EVENT_BYTES_A_SECOND = 400
_RAW_LINE_VALUES = 48
_RAW_LINE_BYTES = 34  # beside its values
_BYTES_A_BAUD = 0.09
_BAUDS = (4800, 9600, 19_200, 38_400, 57_600, 115_200, 230_400, 460_800, 921_600)
# As ubeat/outputs/links.py has them.
_UART_BURST_BYTES = 2048
_UNBUFFERED_BURST_S = 0.05
_USB_TURN_S = 0.06
_USB_BYTES_A_SECOND = 50_000
_MOST_WAITING = 0.6
"""The share of its time that the loop may spend on a link that makes it wait."""
_SHORTEST_POLL_MS = 20


class Load(NamedTuple):
    bytes_a_second: int
    queue_bytes: int


def load_of(rate_hz: float, channels: int, characters: int, raw: bool) -> Load:
    """At worst, when each value has all its `characters`."""
    if not raw:
        return Load(_EVENT_BYTES_A_SECOND, 1024)
    value_bytes = characters + 1 + _RAW_LINE_BYTES / _RAW_LINE_VALUES
    return Load(round(rate_hz * channels * value_bytes) + 2 * _EVENT_BYTES_A_SECOND, 4096)


def uart_poll_ms(load: Load, baud: int, traits: Traits) -> int:
    share = 1 if traits.buffered_uart else _MOST_WAITING
    needs = f"the lines need {load.bytes_a_second} bytes a second on the UART"
    enough = [b for b in (baud, *_BAUDS) if load.bytes_a_second <= b * _BYTES_A_BAUD * share]
    if not enough:
        raise InputError(f"{needs}: lower --rate or --channels")
    if enough[0] != baud:
        raise InputError(f"{needs}: raise --baud to {enough[0]} or more")
    burst_bytes = _UART_BURST_BYTES if traits.buffered_uart else baud / 10 * _UNBUFFERED_BURST_S
    return _poll_ms(load, burst_bytes, needs)


def usb_poll_ms(load: Load, traits: Traits) -> int:
    needs = f"the lines need {load.bytes_a_second} bytes a second on USB"
    speed = traits.console_baud / 10 if traits.console_baud else _USB_BYTES_A_SECOND
    if load.bytes_a_second > speed * _MOST_WAITING:
        raise InputError(
            f"{needs}, and this board can give it {speed * _MOST_WAITING:.0f}: "
            "lower --rate or --channels, or use --output uart with a higher --baud"
        )
    return _poll_ms(load, speed * _USB_TURN_S, needs)


def _poll_ms(load: Load, burst_bytes: float, needs: str) -> int:
    """A poll's lines must leave in one burst, and fill the queue at most half."""
    poll_ms = 1000 * min(0.8 * burst_bytes, load.queue_bytes / 2) / load.bytes_a_second
    if poll_ms < _SHORTEST_POLL_MS:
        raise InputError(f"{needs}: lower --rate or --channels")
    return int(poll_ms)
