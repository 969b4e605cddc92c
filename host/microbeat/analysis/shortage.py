"""How an analysis says that it has no answer."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar

from microbeat.errors import InputError

P = ParamSpec("P")
T = TypeVar("T")


class NotEnoughDataError(InputError):
    """The data are too few or too poor for this figure. `reason` says how."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason

    def __str__(self) -> str:
        return f"not enough data: {self.reason}"


def attempt(analysis: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T | NotEnoughDataError:
    """Call an analysis, and return its `NotEnoughDataError` instead of raising it.

    >>> from microbeat.analysis import sdnn_ms
    >>> print(attempt(sdnn_ms, []))
    not enough data: 0 trusted intervals, 30 needed
    """
    try:
        return analysis(*args, **kwargs)
    except NotEnoughDataError as shortage:
        return shortage.with_traceback(None)


def require_count(count: int, needed: int, what: str) -> None:
    if count < needed:
        raise NotEnoughDataError(f"{count} {what}, {needed} needed")
