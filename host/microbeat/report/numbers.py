"""Results as plain JSON values, and as the text that the page shows."""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, is_dataclass
from typing import Any, TypeVar

import numpy as np

from microbeat.analysis import NotEnoughDataError, attempt

T = TypeVar("T")
R = TypeVar("R")


def plain(value: Any) -> Any:
    """JSON's types only. A shortage becomes {"not_enough_data": reason}."""
    if isinstance(value, NotEnoughDataError):
        return {"not_enough_data": value.reason}
    if is_dataclass(value) and not isinstance(value, type):
        return plain(asdict(value))
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        return plain(value.item())
    if isinstance(value, float):
        return float(f"{value:.9g}") if math.isfinite(value) else None
    return value


def then(result: T | NotEnoughDataError, step: Callable[[T], R]) -> R | NotEnoughDataError:
    """Take a result one step further, or pass its shortage on."""
    return result if isinstance(result, NotEnoughDataError) else attempt(step, result)


def shown(value: float | NotEnoughDataError | None, unit: str = "") -> str | NotEnoughDataError:
    """Three significant digits, and every digit before the point."""
    if isinstance(value, NotEnoughDataError):
        return value
    if value is None:
        return "–"
    size = abs(value)
    is_whole = isinstance(value, int) or size >= 100 or size == 0
    decimals = 0 if is_whole else 1 if size >= 10 else 2 if size >= 1 else 3
    return f"{value:z,.{decimals}f} {unit}".strip().replace("-", "−")


def shown_p(value: float | None) -> str:
    return "–" if value is None else "< 0.001" if value < 0.001 else f"{value:.3f}"


def clock(seconds: float, duration_s: float = 0) -> str:
    """With hours throughout a long recording, where 20:02 would read as a time of day."""
    minutes, second = divmod(round(seconds), 60)
    hours, minute = divmod(minutes, 60)
    return (
        f"{hours}:{minute:02}:{second:02}"
        if hours or duration_s >= 3600
        else f"{minute}:{second:02}"
    )


def lasting(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60} min".removesuffix(" 0 min")
    return f"{minutes} min {second} s".removesuffix(" 0 s").removeprefix("0 min ")
