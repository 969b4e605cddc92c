"""One periodic timer, started the way that each port needs."""

import sys

import machine
from micropython import schedule

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


def period_us(rate_millihz: int, hard: bool) -> int:
    """The nearest period that `start` can give. The loop corrects for what is left."""
    port = sys.platform
    if port.startswith("nrf") or port in ("rp2", "esp32") or (hard and port == "pyboard"):
        return (1_000_000_000 + rate_millihz // 2) // rate_millihz
    period = 1000 * max((1_000_000 + rate_millihz // 2) // rate_millihz, 1)
    if abs(1_000_000_000 // period - rate_millihz) > rate_millihz // 5:
        raise ValueError("this port's timer counts milliseconds; try %d Hz" % (1_000_000 // period))
    return period


def _scheduled(callback: "Callable[[Any], None]") -> "Callable[[Any], None]":
    """For a port that calls back only from the interrupt, where I2C would hang."""

    def later(timer: "Any") -> None:
        try:
            schedule(callback, timer)
        except RuntimeError:
            pass  # The queue is full, and the stamps will show what is missing.

    return later


def start(
    period: int, callback: "Callable[[Any], None]", hard: bool, number: "int | None"
) -> "Any":
    """With `hard`, the callback runs in the interrupt itself on the ports that can do that."""
    port = sys.platform
    periodic = machine.Timer.PERIODIC
    if port.startswith("nrf"):
        if not hard:
            callback = _scheduled(callback)
        # It takes neither a method nor a closure, and timers 0 and 1 may be reserved.
        timer = machine.Timer(
            number or 2, period=period, mode=periodic, callback=lambda t, call=callback: call(t)
        )
        timer.start()
        return timer
    if hard and port == "pyboard":
        timer = __import__("pyb").Timer(number or 2)
        timer.init(period=period, tick_hz=1_000_000, callback=callback)
        return timer
    timer = machine.Timer((number or 0) if port == "esp32" else -1)
    options = {"mode": periodic, "callback": callback, "period": period // 1000}
    if port in ("rp2", "esp32"):
        options.update(period=period, tick_hz=1_000_000)
    if hard:
        try:
            timer.init(hard=True, **options)
            return timer
        except (TypeError, ValueError):
            pass  # rp2 before 1.26 lacks the argument, and esp32 refuses it.
    timer.init(**options)
    return timer
