"""What the monitor knows about a board, and how it looks in a terminal."""

from collections import deque
from pathlib import Path

from rich.console import Group, RenderableType
from rich.panel import Panel
from rich.table import Table
from rich.text import Text as Styled

from microbeat.events import Event
from microbeat.link.decoder import Decoder, Started, Text
from microbeat.link.lines import Fault, Finding

_BARS = " ▁▂▃▄▅▆▇█"
_ASCII_BARS = " ...:::##"
_KEPT_INTERVALS = 400
_NOTICES = 4
_AXIS_WIDTH = 9


class Dashboard:
    def __init__(self, port: str, decoder: Decoder) -> None:
        self.port = port
        self.decoder = decoder
        self.recording: Path | None = None
        self.trouble: str | None = None
        """Why nothing is arriving. While it is set, no rate is shown."""
        self.notices: deque[str] = deque(maxlen=_NOTICES)
        self.restarts = -1
        self._forget()

    def _forget(self) -> None:
        self._status: Event | None = None
        self._gaps = 0
        self._intervals: dict[str, deque[float | None]] = {
            kind: deque(maxlen=_KEPT_INTERVALS) for kind in ("beat", "breath")
        }

    def take(self, content: object) -> str | None:
        """Return a notice if this message is news to the user."""
        match content:
            case Started():
                self._forget()
                self.restarts += 1
                return "the board has restarted" if self.restarts else None
            case Fault(text):
                return f"board: {text}"
            case Text(text):
                return f"board printed: {text}"
            case Finding():
                event = content.event()
                if event.kind == "status":
                    self._status = event
                elif event.kind in self._intervals:
                    self._intervals[event.kind].append(event.interval_ms)
                self._gaps += event.kind == "gap"
                if event.kind in ("gap", "apnoea", "pause"):
                    self.notices.append(describe(event).strip())
        return None

    def losses(self) -> str:
        decoder = self.decoder
        dropped = decoder.header.dropped if decoder.header else 0
        return (
            f"{decoder.received} lines, {decoder.lost} lost, {decoder.damaged} damaged, "
            f"{dropped} dropped by the board"
        )

    def render(self, width: int, ascii_only: bool = False) -> RenderableType:
        status = self._status if self._status and not self.trouble else Event("status", 0)
        facts = Table.grid(padding=(0, 2))
        facts.add_column(style="dim", no_wrap=True)
        facts.add_row("heart", Styled(_heart(status), "bold red"))
        facts.add_row(
            "breathing", Styled(_rate(status.breath_rate, status.breath_reason), "bold cyan")
        )
        state = self.trouble or status.state or "waiting for the board"
        facts.add_row("state", Styled(state, "green" if state == "ok" else "yellow"))
        facts.add_row("sensor", Styled(self._sensor()))
        facts.add_row("link", Styled(self.losses()))
        if self.recording:
            facts.add_row("recording", Styled(str(self.recording)))
        parts: list[RenderableType] = [facts]
        for kind, rows, style in (("beat", 5, "red"), ("breath", 3, "cyan")):
            known = [value for value in self._intervals[kind] if value]
            if known:
                parts.append(Styled(f"\n{kind} intervals, the last {known[-1]:.0f} ms", "dim"))
                values = list(self._intervals[kind])[-max(width - _AXIS_WIDTH - 4, 1) :]
                lines = plot(values, rows, _ASCII_BARS if ascii_only else _BARS)
                parts.append(Styled("\n".join(lines), style, no_wrap=True))
        parts += [Styled(notice, "yellow", no_wrap=True) for notice in self.notices]
        title = Styled(f"microbeat monitor, {self.port}")
        return Panel(Group(*parts), title=title, subtitle="Ctrl-C ends")

    def _sensor(self) -> str:
        header = self.decoder.header
        if header is None:
            return "unknown until the next header"
        text = (
            f"{header.sensor}, profile {header.profile}, {header.channels} x {header.rate_hz:g} Hz"
        )
        if header.drift_ppm:
            text += f", corrected by {header.drift_ppm / 1e4:+.2f} %"
        return text + (f", {self._gaps} gaps" if self._gaps else "")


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
