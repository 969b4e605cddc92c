"""What is wrong with a signal, in words that lead to a fix."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from microbeat.inspection import damage, rate
from microbeat.inspection.shape import band, bridged
from microbeat.inspection.tones import mains_of, tones_in
from microbeat.inspection.trials import SELDOM_KNOWN, WELL_KNOWN, Trial, try_profile
from microbeat.profiles import load_profile
from microbeat.readers import Recording
from microbeat.readers.table import counted

_LEAST_S = {"heart rate": 20, "breath rate": 40}
_LEAST_COUNTS = 8
_LEAST_CLIPPED = 0.01
_LEAST_MACHINE = 0.4
_OFTEN_PCT = 25


class Finding(NamedTuple):
    kind: str
    text: str


def examine(whole: Recording, judged: Recording, trial: Trial | None) -> list[Finding]:
    """`judged` is the stretch of the whole that was tried."""
    findings = list(_in_notes(whole))
    if trial and trial.refusal:
        kind = "rate" if "Hz" in trial.refusal else "columns"
        findings.append(Finding(kind, _sentence(trial.refusal)))
    if not len(judged.samples):
        return [*findings, *_in_states(judged, trial, is_explained=bool(findings))]
    clean = replace(judged, samples=damage.repaired(judged.samples))
    findings += [*_in_samples(judged), *_in_spectrum(clean, trial), *_in_size(clean, trial)]
    findings += [Finding("rate", text) for text in islice(rate.doubts(clean, trial), 1)]
    tries = int(judged.duration_s >= _LEAST_S["heart rate"])  # A short file has another cause.
    better = [Finding("rate", text) for text in islice(rate.better_rates(clean, trial), tries)]
    states = list(_in_states(judged, trial, is_explained=bool(findings + better)))
    # Played at another rate, a machine may pass for a heart.
    is_machine = not trial and any(finding.kind == "machine" for finding in findings + states)
    findings += states if is_machine else better + states
    first_of_kind: dict[str, Finding] = {}
    for finding in findings:
        first_of_kind.setdefault(finding.kind, finding)
    return list(first_of_kind.values())


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."


def _in_notes(recording: Recording) -> Iterator[Finding]:
    advice = "Look for a full buffer, a slow serial link or a weak radio link."
    for note in recording.notes:
        said = note.removeprefix("warning: ")
        if note.startswith("missing: "):
            yield Finding("gaps", f"The file lacks {note.removeprefix('missing: ')}. {advice}")
        elif "skips briefly" in note:
            yield Finding("gaps", f"{_sentence(said)} {advice}")
        elif "contradicts" in note:
            found = said.partition(";")[0]
            yield Finding("rate", f"{found}. Leave --rate out, unless the file is wrong.")


def _channels(recording: Recording) -> Iterator[tuple[str, np.ndarray]]:
    for index, values in enumerate(recording.samples.T):
        label = recording.columns[index] if recording.columns else f"{index + 1} of the frame sums"
        if len(known := values[~np.isnan(values)]):
            yield f"Column {label}", known.astype(np.float64)


def _in_samples(recording: Recording) -> Iterator[Finding]:
    for column, values in _channels(recording):
        if span := damage.wrap_span(values):
            jumps = int(np.count_nonzero(np.abs(np.diff(values)) > span / 2))
            yield Finding(
                "wrapped",
                f"{column} jumps by {span:,.0f} counts {counted(jumps, 'time')}: its "
                f"{np.log2(span):.0f}-bit numbers wrap around. If the sensor's are signed, read "
                "them as signed; else store them in a wider type.",
            )
        values = damage.unwrapped(values)
        if (wild := damage.wild_samples(values)).any():
            yield Finding(
                "glitches",
                f"{column} has {counted(wild.sum(), 'wild sample')}, far from those beside them. "
                "Check the connectors, shorten the bus wires or lower the bus or baud rate.",
            )
        if (jumps := int(np.count_nonzero(damage.level_steps(values[~wild])))) > 2:
            yield Finding(
                "steps",
                f"{column} jumps to a new level {jumps} times. Turn off the sensor's automatic "
                "gain or LED control, or look for a loose contact.",
            )
        if (share := damage.pinned_share(values[~wild])) > _LEAST_CLIPPED:
            yield Finding(
                "clipping",
                f"{column} sits at its highest or lowest value {100 * share:.2g} % of the time. "
                "Lower the gain, widen the sensor's range, or bias the input to mid-scale.",
            )


def _in_spectrum(recording: Recording, trial: Trial | None) -> Iterator[Finding]:
    rate_hz = recording.rate_hz
    tones = [tone for values in bridged(recording.samples).T for tone in tones_in(values, rate_hz)]
    for tone in sorted(tones, key=lambda tone: -tone.size):
        size = (
            f"{min(tone.size, 999):.3g} times" if tone.size > 2 else f"{100 * tone.size:.0f} % of"
        )
        size += " the rest of the signal"
        if mains_hz := mains_of(tone.hz, rate_hz):
            seen = "" if abs(tone.hz - mains_hz) < 2 else f", seen at {tone.hz:.1f} Hz,"
            yield Finding(
                "hum",
                f"Mains hum of {mains_hz} Hz{seen} is {size}. Shorten, twist or shield the leads, "
                "ground the board, or run it on a battery.",
            )
            continue
        # A tone on few of several axes does no harm while the others give a rate.
        is_local = 2 * sum(abs(other.hz - tone.hz) < 0.3 for other in tones) <= len(
            recording.columns
        )
        if tone.size < _LEAST_MACHINE or (is_local and trial and trial.known > WELL_KNOWN):
            continue
        yield Finding(
            "machine",
            f"A steady tone at {tone.hz:.1f} Hz is {size}: a fan, a motor or a lamp. "
            "Switch it off, or put foam between it and the sensor.",
        )


def _in_size(recording: Recording, trial: Trial | None) -> Iterator[Finding]:
    """Only the largest channel counts, since the pipeline finds the useful ones."""
    swings = []
    is_slow = trial is not None and trial.what == "breath rate"
    for column, values in _channels(recording):
        step = np.diff(np.unique(values)).min(initial=np.inf)
        waves = values if is_slow else band(values[:, None], recording.rate_hz)
        swings.append((np.ptp(np.percentile(waves, (0.5, 99.5))) / step, column))
    swing, column = max(swings, default=(0, "The column"))
    if swing == 0:
        yield Finding(
            "weak",
            f"{column} never changes. Check the sensor's wiring and power, and the pin or "
            "register that is read.",
        )
    elif swing < _LEAST_COUNTS:
        yield Finding(
            "weak",
            f"{column} swings by only {swing:.1f} steps of its numbers, which is too few counts. "
            "Raise the gain, use a finer range, or print more decimals.",
        )


def _in_states(recording: Recording, trial: Trial | None, is_explained: bool) -> Iterator[Finding]:
    what = trial.what if trial else "heart rate"
    if recording.duration_s < _LEAST_S[what]:
        if not (trial and trial.rate):
            advice = f"A {what} can need {_LEAST_S[what]} s. Record for a minute."
            yield Finding("short", advice)
        return
    if trial and trial.known >= WELL_KNOWN:
        return
    trials = [trial] if trial else []
    if not trial and len(recording.samples):
        first = replace(recording, samples=recording.samples[:, :3])
        trials = [try_profile(first, load_profile(name)) for name in ("ecg", "pulse", "piezo")]
    flag = "--" + what.replace(" ", "-")
    by_reason = {
        "machine": Finding(
            "machine",
            "The signal repeats as exactly as a machine does: a pump, a lamp's flicker or a "
            "signal generator. Switch it off, or shield the sensor from it.",
        ),
        "too_fast": Finding("rate", f"The {what} is above the range. Check --rate, or see {flag}."),
        "too_slow": Finding("rate", f"The {what} is below the range. Check --rate, or see {flag}."),
    }
    for each in trials:
        reasons = each.shares("reason" if what == "heart rate" else "breath_reason")
        for reason, finding in by_reason.items():
            if reasons[reason] >= _OFTEN_PCT:
                is_explained = True
                yield finding
    if trial and (moving_pct := trial.shares("state")["motion"]) >= _OFTEN_PCT:
        yield Finding(
            "motion",
            f"Movement hides the {what} {moving_pct} % of the time. Keep still, and fix the sensor "
            "and its cable.",
        )
    elif not is_explained and (not trial or trial.known < SELDOM_KNOWN):
        yield Finding(
            "weak",
            f"No {what} stands out from the noise for long. Press the sensor closer to the body, "
            "and check that the columns and the rate are right.",
        )
