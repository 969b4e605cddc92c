"""`microbeat monitor`: what a board sends, live, and into a capture."""

from __future__ import annotations

import argparse
import json
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING

from microbeat.cli import listening

if TYPE_CHECKING:
    from microbeat.link.dashboard import Dashboard

EXAMPLE = """
microbeat monitor
microbeat monitor --restart --record night.txt
microbeat monitor --port /dev/ttyUSB0 --format jsonl --seconds 60
microbeat monitor --profile pulse --baud 9600      a sketch that prints plain numbers
"""

_REDRAW_S = 0.25


def configure(parser: argparse.ArgumentParser) -> None:
    listening.add_arguments(parser)
    parser.add_argument(
        "--format",
        choices=("live", "text", "jsonl"),
        help="default: live in a terminal, else text; the last two give a line an event",
    )


def execute(args: argparse.Namespace) -> int:
    from microbeat.link.dashboard import Dashboard, describe

    style = args.format or ("live" if sys.stdout.isatty() else "text")
    with ExitStack() as stack:
        listener = listening.start(args, stack)
        dashboard = Dashboard(listener)
        view = _live_view(dashboard, stack) if style == "live" else None
        as_line = describe if style == "text" else lambda event: json.dumps(event.to_dict())
        end_s = time.monotonic() + args.seconds
        with suppress(KeyboardInterrupt):
            while time.monotonic() < end_s:
                news = listener.read()
                if view:
                    dashboard.take(news)
                    view()
                    continue
                for notice in news.notices:
                    print(notice, file=sys.stderr)
                for event in news.events:
                    print(as_line(event), flush=True)
    return listening.conclude(listener)


def _live_view(dashboard: Dashboard, stack: ExitStack) -> Callable[[], None]:
    from rich.live import Live

    live = stack.enter_context(Live(auto_refresh=False))
    drawn_s = 0.0

    def draw() -> None:
        options = live.console.options
        live.update(dashboard.render(options.max_width, options.ascii_only), refresh=True)

    def redraw() -> None:
        nonlocal drawn_s
        if time.monotonic() > drawn_s + _REDRAW_S:
            drawn_s = time.monotonic()
            draw()

    stack.callback(draw)
    return redraw
