"""A recording's events in a few lines of plain text."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any, Self

import numpy as np

from microbeat.events import Event
from microbeat.readers import Recording
from microbeat.readers.table import counted

_TARGETS = {
    "host": "the NumPy reference",
    "native": "the device code, compiled for this computer",
    "micropython": "the device code in MicroPython on this computer",
    "bytecode": "the device code as bytecode, in MicroPython on this computer",
    "ulab": "the device code with ulab, in MicroPython's WebAssembly port",
    "pico": "the device code on an emulated Pico",
}
_NO_RATE = {
    "learning": "no steady rhythm was learnt",
    "ok": "no steady rhythm was found",
    "motion": "movement hides it",
    "no_signal": "the signal is flat or holds no rhythm; check the sensor and the columns",
    "clipping": "the signal is clipped; lower the gain",
    "noisy": "the signal is too noisy; check the sensor's contact and the rate",
}
_REASONS = {
    "machine": "the signal repeats as exactly as a machine's",
    "hum": "a steady tone hides it",
    "too_fast": "it is above the range; see {flag}",
    "too_slow": "it is below the range; see {flag}",
    "unclear": "more than one rate fits the signal",
}
_REASON_FIELDS = {"beat": "reason", "breath": "breath_reason"}
_STATUS_FIELDS = ("state", "heart_rate", "breath_rate", "reason", "breath_reason", "rhythm")
_SILENT_S = 20
_RHYTHMS = (
    ("beat", "heart rate", "heart_rate", "beats", 10),
    ("breath", "breath rate", "breath_rate", "breaths", 30),
)


class Summary:
    """Only counts are kept, so that it can follow a recording of any length."""

    def __init__(self) -> None:
        self.tallies: defaultdict[str, Counter[Any]] = defaultdict(Counter)
        """For each field of the statuses, for how many seconds it had each value."""
        self.counts: Counter[tuple[str, str]] = Counter()
        self.last_s: dict[str, float] = {}
        self.spans_s: dict[str, tuple[float, float]] = {}
        """For apnoeas and gaps, their sum and the longest."""

    def add(self, events: Iterable[Event]) -> Self:
        for event in events:
            kind = event.kind
            self.counts[kind, "all"] += 1
            if kind == "status":
                for field in _STATUS_FIELDS:
                    if (value := getattr(event, field)) is not None:
                        self.tallies[field][value] += 1
            elif event.duration_ms is not None:
                total_s, longest_s = self.spans_s.get(kind, (0, 0))
                span_s = event.duration_ms / 1000
                self.spans_s[kind] = total_s + span_s, max(longest_s, span_s)
            else:
                self.counts[kind, "trusted"] += event.interval_ms is not None
                self.counts[kind, "premature"] += bool(event.premature)
                self.last_s[kind] = event.t_ms / 1000
        return self

    def lacks_rate(self, recording: Recording) -> bool:
        """Whether the rate that the profile is mainly for was never known."""
        return not self.tallies["heart_rate" if recording.seeks("beats") else "breath_rate"]


def summarise(recording: Recording, events: Iterable[Event] | Summary, target: str) -> str:
    summary = events if isinstance(events, Summary) else Summary().add(events)
    counts, tallies, states = summary.counts, summary.tallies, summary.tallies["state"]
    rows = [("recording", _describe(recording))]
    for kind, label, rate_field, option, least_s in _RHYTHMS:
        found = counts[kind, "all"]
        if not found and not recording.seeks(option):
            continue
        count = f"{found:,}, of which {counts[kind, 'trusted']:,} with a trusted interval"
        if premature := counts[kind, "premature"]:
            count += f"; {premature:,} premature"
        rows.append((option, count if found else "none"))
        reasons = tallies[_REASON_FIELDS[kind]]
        if rates := tallies[rate_field]:
            rows.append((label, _describe_rates(rates, counts["status", "all"])))
            if reasons:
                rows.append(("", f"withheld: {_describe_seconds(reasons)}"))
            if found and (silent_s := recording.duration_s - summary.last_s[kind]) > _SILENT_S:
                rows.append(("", f"no {kind} in the last {_duration(round(silent_s))}"))
        elif recording.duration_s < least_s:
            rows.append((label, f"unknown: under {least_s} s is too short"))
        else:
            flag = "--" + rate_field.replace("_", "-")
            rows.append((label, f"unknown: {_why_no_rate(states, reasons).format(flag=flag)}"))
        if kind == "beat" and tallies["rhythm"]:
            rows.append(("rhythm", _describe_seconds(tallies["rhythm"])))
    if pauses := counts["pause", "all"]:
        rows.append(("pauses", f"{pauses:,} without a breath for 10 s or more"))
    for kind in ("apnoea", "gap"):
        if kind in summary.spans_s:
            total, longest = map(_duration, summary.spans_s[kind])
            rows.append(
                (f"{kind}s", f"{counts[kind, 'all']:,}, {total} in all, the longest {longest}")
            )
    if states:
        rows.append(("states", _describe_seconds(states)))
    if recording.captured is not None and not len(recording.samples):
        rows.append(("computed by", "the board that was captured"))
    else:
        engine = _TARGETS.get(target, "the device code on a board")
        name = recording.profile.name if recording.profile else "unknown"
        rows.append(("computed by", f"{engine} (target {target}, profile {name})"))
    return "".join(f"{label:<12} {text}\n" for label, text in rows)


def _describe(recording: Recording) -> str:
    text = f"{_duration(recording.duration_s)} at {recording.rate_hz:.6g} Hz"
    if recording.samples.ndim == 3:
        return f"{text}, {counted(len(recording.samples), 'frame')}"
    if not len(recording.samples):
        return f"{text}, events only"
    return f"{text}, {counted(recording.samples.shape[1], 'channel')}"


def _describe_rates(rates: Counter[float], seconds: int) -> str:
    low, median, high = np.percentile(np.repeat(list(rates), list(rates.values())), (5, 50, 95))
    spread = f"; mostly {low:.0f} to {high:.0f}" if round(low) < round(high) else ""
    return (
        f"{median:.1f} a minute (median{spread}), "
        f"known for {100 * rates.total() // seconds} % of the time"
    )


def _describe_seconds(seconds: Counter[str]) -> str:
    return ", ".join(f"{name} {_duration(count)}" for name, count in seconds.most_common())


def _why_no_rate(states: Counter[str], reasons: Counter[str]) -> str:
    """Any other state says more than `learning`, and any other reason more than `weak`."""
    state = max(states, key=lambda s: (s != "learning", states[s]), default="learning")
    for reason, seconds in reasons.most_common():
        if reason != "weak" and 2 * seconds >= reasons.total():
            return _REASONS[reason]
    return _NO_RATE[state]


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.3g} s"
    hours, rest = divmod(round(seconds), 3600)
    return f"{hours} h {rest // 60} min" if hours else f"{rest // 60} min {rest % 60} s"
