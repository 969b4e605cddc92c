"""A progress bar on standard error, for work that turns out to be long."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from importlib.util import find_spec

_QUIET_S = 0.5


@contextmanager
def progress_bar(label: str, *, reference: bool = True) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the share done, from 0 to 1. Only a terminal gets the bar.

    Work that cannot run the `reference` is spared the import of Numba.
    """
    if not (sys.stderr.isatty() and find_spec("rich")):
        yield lambda share: None
        return
    from rich.console import Console
    from rich.progress import Progress, TimeElapsedColumn

    # Steps take such unequal times that an estimate of the rest would mislead.
    columns = (*Progress.get_default_columns()[:-1], TimeElapsedColumn())
    bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = bar.add_task(label, total=1.0)
    show_at = time.monotonic() + _QUIET_S

    def advance(share: float) -> None:
        if time.monotonic() > show_at:
            bar.start()
        bar.update(task, completed=share)

    def explain_wait() -> None:
        bar.update(task, description=f"{label} (compiling, only this once)")
        bar.start()

    try:
        with _on_compile(explain_wait) if reference else nullcontext():
            yield advance
    finally:
        if bar.live.is_started:
            bar.stop()


def _on_compile(callback: Callable[[], None]) -> AbstractContextManager[object]:
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, event: object) -> None:
            callback()

        def on_end(self, event: object) -> None:
            pass

    return event.install_listener("numba:compile", Listener())
