"""`microbeat monitor`: what a board sends, live, and into a capture."""

from __future__ import annotations

import argparse
import json
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from microbeat.errors import InputError
from microbeat.events import Event

if TYPE_CHECKING:
    from microbeat.link.dashboard import Dashboard
    from microbeat.link.receiver import Receiver
    from microbeat.link.recorder import Recorder

EXAMPLE = """
microbeat monitor
microbeat monitor --restart --record night.txt
microbeat monitor --port /dev/ttyUSB0 --format jsonl --seconds 60
"""

_REDRAW_S = 0.25


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--port", help="a serial port or URL; default: $MICROBEAT_PORT, or the one board found")
    add("--baud", type=int, default=115_200, help="of a UART; default: %(default)s")
    add("-o", "--record", metavar="FILE", type=Path, help="write a capture to this new file")
    add(
        "--restart",
        action="store_true",
        help="restart the board's program over USB first, so that a capture replays exactly",
    )
    add(
        "--format",
        choices=("live", "text", "jsonl"),
        help="default: live in a terminal, else text; the last two give a line an event",
    )
    add("--seconds", metavar="S", type=float, help="end after this long; default: at Ctrl-C")


def execute(args: argparse.Namespace) -> int:
    from microbeat.link.dashboard import Dashboard, describe
    from microbeat.link.receiver import Receiver
    from microbeat.link.recorder import Recorder

    if args.seconds is not None and not args.seconds > 0:
        raise InputError("--seconds must be above 0")
    style = args.format or ("live" if sys.stdout.isatty() else "text")
    with ExitStack() as stack:
        if args.record:
            Recorder.check(args.record)
        receiver = Receiver(args.port, args.baud, restart=args.restart)
        stack.callback(receiver.close)
        recorder = Recorder(args.record) if args.record else None
        if recorder:
            stack.callback(recorder.close)
        dashboard = Dashboard(receiver.port, receiver.decoder)
        view = _live_view(dashboard, stack) if style == "live" else None
        as_line = describe if style == "text" else lambda event: json.dumps(event.to_dict())
        end_s = time.monotonic() + (float("inf") if args.seconds is None else args.seconds)
        with suppress(KeyboardInterrupt):
            while time.monotonic() < end_s:
                events, notices = _receive(receiver, recorder, dashboard)
                if view:
                    dashboard.notices.extend(notices)
                    view()
                    continue
                for notice in notices:
                    print(notice, file=sys.stderr)
                for event in events:
                    print(as_line(event), flush=True)
    print(dashboard.losses(), file=sys.stderr)
    if recorder:
        print(f"recorded to {', '.join(map(str, recorder.paths))}", file=sys.stderr)
    return 0 if receiver.decoder.received else 1


def _receive(
    receiver: Receiver, recorder: Recorder | None, dashboard: Dashboard
) -> tuple[list[Event], list[str]]:
    from microbeat.link.lines import Finding

    lost = receiver.decoder.lost
    messages = receiver.read()
    notices = [notice for content, _ in messages if (notice := dashboard.take(content))]
    if messages and receiver.decoder.lost > lost:
        notices.append(f"{receiver.decoder.lost - lost} lines were lost on the link")
    if receiver.trouble != dashboard.trouble:
        dashboard.trouble = receiver.trouble
        notices.append(receiver.trouble or "lines are arriving again")
    if recorder:
        recorder.write(messages)
        if dashboard.recording not in (None, recorder.paths[-1]):
            notices.append(f"recording goes on in {recorder.paths[-1]}")
        dashboard.recording = recorder.paths[-1]
    findings = [content for content, _ in messages if isinstance(content, Finding)]
    return [finding.event() for finding in findings], notices


def _live_view(dashboard: Dashboard, stack: ExitStack) -> Callable[[], None]:
    from rich.live import Live

    live = stack.enter_context(Live(auto_refresh=False))
    drawn_s = 0.0

    def redraw() -> None:
        nonlocal drawn_s
        if time.monotonic() > drawn_s + _REDRAW_S:
            drawn_s = time.monotonic()
            options = live.console.options
            live.update(dashboard.render(options.max_width, options.ascii_only), refresh=True)

    return redraw
