"""What the monitor knows about a board, and how it looks in a terminal."""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray
from rich.console import Group, RenderableType
from rich.panel import Panel
from rich.table import Table
from rich.text import Text as Styled

from microbeat.events import Event
from microbeat.link.listener import Listener, News
from microbeat.link.waveform import waveform
from microbeat.samples import MISSING

_BARS = " ▁▂▃▄▅▆▇█"
_ASCII_BARS = " ...:::##"
_KEPT_INTERVALS = 400
_NOTICES = 4
_AXIS_WIDTH = 9
_WAVE_ROWS = 5
_WAVE_S, _BREATH_WAVE_S = 4, 20


class Dashboard:
    def __init__(self, listener: Listener) -> None:
        self._listener = listener
        self._notices: deque[str] = deque(maxlen=_NOTICES)
        self._forget()

    def _forget(self) -> None:
        self._status: Event | None = None
        self._gaps = 0
        self._intervals: dict[str, deque[float | None]] = {
            kind: deque(maxlen=_KEPT_INTERVALS) for kind in ("beat", "breath")
        }
        self._recent: NDArray[np.int32] | None = None
        self._channels: dict[str, int | None] = {}

    def take(self, news: News) -> None:
        if news.restarted:
            self._forget()
        self._notices.extend(news.notices)
        for event in news.events[news.stale_events :]:
            if event.kind == "status":
                self._status = event
            elif event.kind in self._intervals:
                self._intervals[event.kind].append(event.interval_ms)
                self._channels[event.kind] = event.channel
            self._gaps += event.kind == "gap"
            if event.kind in ("gap", "apnoea", "pause"):
                self._notices.append(describe(event).strip())
        if news.counts and (header := self._listener.decoder.header):
            only_breaths = self._channels.keys() == {"breath"}
            frames = math.ceil(header.rate_hz * (_BREATH_WAVE_S if only_breaths else _WAVE_S))
            before = np.full((frames, news.counts[0].shape[1]), MISSING, np.int32)
            kept = [] if self._recent is None else [self._recent]
            self._recent = np.concatenate([before, *kept, *news.counts])[-frames:]

    def render(self, width: int, ascii_only: bool = False) -> RenderableType:
        listener = self._listener
        status = self._status if self._status and not listener.trouble else Event("status", 0)
        facts = Table.grid(padding=(0, 2))
        facts.add_column(style="dim", no_wrap=True)
        facts.add_row("heart", Styled(_heart(status), "bold red"))
        facts.add_row(
            "breathing", Styled(_rate(status.breath_rate, status.breath_reason), "bold cyan")
        )
        waiting = "waiting for the board" if self._recent is None else "samples are arriving"
        state = listener.trouble or status.state or waiting
        facts.add_row("state", Styled(state, "green" if state == "ok" else "yellow"))
        facts.add_row(
            "sensor", Styled(listener.sensor() + f", {self._gaps} gaps" * bool(self._gaps))
        )
        facts.add_row("link", Styled(listener.losses()))
        if listener.recorder:
            facts.add_row("recording", Styled(str(listener.recorder.paths[-1])))
        columns = max(width - _AXIS_WIDTH - 4, 1)
        wave = self._wave(columns, ascii_only)
        parts: list[RenderableType] = [facts, *wave]
        for kind, rows, style in (
            ("beat", 2 if wave else 5, "red"),
            ("breath", 2 if wave else 3, "cyan"),
        ):
            known = [value for value in self._intervals[kind] if value]
            if known:
                parts.append(Styled(f"\n{kind} intervals, the last {known[-1]:.0f} ms", "dim"))
                values = list(self._intervals[kind])[-columns:]
                lines = plot(values, rows, _ASCII_BARS if ascii_only else _BARS)
                parts.append(Styled("\n".join(lines), style, no_wrap=True))
        parts += [Styled(notice, "yellow", no_wrap=True) for notice in self._notices]
        title = Styled(f"microbeat monitor, {listener.receiver.port}")
        return Panel(Group(*parts), title=title, subtitle="Ctrl-C ends")

    def _wave(self, columns: int, ascii_only: bool) -> list[RenderableType]:
        """The channel that the beats lean on, or else the liveliest."""
        header = self._listener.decoder.header
        if self._recent is None or header is None:
            return []
        recent = np.ma.masked_equal(self._recent, MISSING)
        channel = self._channels.get("beat", self._channels.get("breath"))
        if channel is None or channel >= recent.shape[1]:
            channel = int(recent.ptp(axis=0).argmax())
        title = f"channel {channel}, the last {len(recent) / header.rate_hz:.0f} s"
        lines = waveform(recent[:, channel], columns, _WAVE_ROWS, _AXIS_WIDTH, ascii_only)
        return [Styled(f"\n{title}", "dim"), Styled("\n".join(lines), "green", no_wrap=True)]


def plot(values: list[float | None], rows: int, bars: str = _BARS) -> list[str]:
    """A bar for each value, and a blank for each one that was withheld."""
    known = [value for value in values if value] or [0.0]
    low, high = min(known), max(known)
    margin = max(high * 0.05 - (high - low), 0) / 2  # so that a steady rhythm looks steady
    low, high = low - margin, high + margin
    steps = rows * 8 - 1
    heights = [1 + round(steps * (v - low) / ((high - low) or 1)) if v else 0 for v in values]
    labels = {rows - 1: f"{high:.0f} ms", 0: f"{low:.0f} ms"}
    return [
        f"{labels.get(row, ''):>{_AXIS_WIDTH - 1}} "
        + "".join(bars[min(max(height - 8 * row, 0), 8)] for height in heights)
        for row in reversed(range(rows))
    ]


def describe(event: Event) -> str:
    """One line for a log."""
    if event.kind == "status":
        breathing = _rate(event.breath_rate, event.breath_reason)
        what = f"heart {_heart(event)}, breathing {breathing}, {event.state}"
    elif event.kind == "pause":
        what = "no breathing for 10 s from here"
    elif event.duration_ms is not None:
        what = f"{event.duration_ms / 1000:.2f} s"
    else:
        interval = f"{event.interval_ms:.1f} ms" if event.interval_ms else "unknown"
        site = f", site {event.channel}" if event.kind == "pulse" else ""
        what = f"interval {interval}, quality {event.quality}{site}"
        what += ", premature" if event.premature else ""
    return f"{event.t_ms / 1000:9.3f} s  {event.kind:<6}  {what}"


def _heart(status: Event) -> str:
    irregular = " (irregular)" if status.rhythm == "irregular" else ""
    return _rate(status.heart_rate, status.reason) + irregular


def _rate(rate: float | None, reason: str | None) -> str:
    if rate:
        return f"{rate:.1f} a minute"
    return f"unknown ({reason.replace('_', ' ')})" if reason else "unknown"
