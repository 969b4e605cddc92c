"""Agreement with a reference."""

from typing import Any

import numpy as np

from microbeat import analysis
from microbeat.analysis import NotEnoughDataError, attempt
from microbeat.analysis.agreement import BlandAltman, Regression
from microbeat.analysis.hrv import HRV_INDICES, shared_span
from microbeat.analysis.outliers import running_median
from microbeat.evaluation import paired_intervals
from microbeat.report import charts
from microbeat.report.markup import Content, Html, Section, note, row, table, tag
from microbeat.report.numbers import shown, shown_p, then
from microbeat.report.sections.hrv import LABELS, indices
from microbeat.report.study import Study

_SCORES = {
    "sensitivity_pct": "Sensitivity, %",
    "positive_predictivity_pct": "Positive predictivity, %",
    "interval_error_pct": "Interval error, %",
    "interval_coverage_pct": "Coverage, %",
    "rate_error": "Rate error, a minute",
    "found_pct": "Found, %",
    "true_pct": "True, %",
}
_HEADS = [
    "",
    "Pairs",
    "Slope",
    "R²",
    "p, slope",
    "Mean |error|",
    "Bias",
    "95 % limits",
    "p, fixed bias",
    "p, proportional bias",
]
# Milagro et al. compare heart rates after a running median of this many beats.
_SMOOTHED_BEATS = 20


def build(study: Study) -> Section:
    section = Section({"scores": study.scores}, [])
    keys = [key for key in _SCORES if any(key in found for found in study.scores.values())]
    if keys:
        rows = [
            [group, *(shown(found.get(key)) for key in keys)]
            for group, found in study.scores.items()
        ]
        section.body.append(table(["", *(_SCORES[key] for key in keys)], rows))

    lines: list[list[Content]] = []
    for kind, truth in (("beat", study.reference.beats_s), ("breath", study.reference.breaths_s)):
        if truth is None:
            continue
        _, true_s, found_s = paired_intervals(
            study.events, study.reference, study.duration_s, study.delay_s, kind
        ).T
        if kind == "beat":
            rates = [
                running_median(60 / lengths_s, _SMOOTHED_BEATS) for lengths_s in (true_s, found_s)
            ]
            lines.append(
                _compare(
                    section,
                    "beat_interval_ms",
                    "Beat interval",
                    "ms",
                    1000 * true_s,
                    1000 * found_s,
                    charts.HEART,
                )
            )
            lines.append(
                _compare(
                    section,
                    "heart_rate",
                    "Heart rate, median of 20 beats",
                    "a minute",
                    rates[0],
                    rates[1],
                    None,
                )
            )
        else:
            lines.append(
                _compare(
                    section,
                    "breath_rate",
                    "Breath-by-breath rate",
                    "a minute",
                    60 / true_s,
                    60 / found_s,
                    charts.BREATH,
                )
            )
    if lines:
        section.body.append(table(_HEADS, lines))
    if study.reference_beats:
        section.body.append(_hrv_errors(section, study))
        delay = shown(round(1000 * study.delay_s), "ms")
        section.body.append(note(f"Delay from a reference beat to the sensor's: {delay}."))
    return section


def _compare(
    section: Section,
    key: str,
    title: str,
    unit: str,
    true: np.ndarray,
    found: np.ndarray,
    color: str | None,
) -> list[Content]:
    """Add the numbers, and with a colour the two charts. Return the table's row."""
    fit, limits = (
        attempt(analysis.regression, true, found),
        attempt(analysis.bland_altman, true, found),
    )
    section.numbers[key] = {"regression": fit, "bland_altman": limits}
    if isinstance(limits, NotEnoughDataError):
        return [f"{title}, {unit}", limits]
    if color:
        sample = f" ({charts.MOST_DOTS:,} of {len(true):,} pairs drawn)" * (
            len(true) > charts.MOST_DOTS
        )
        section.body.append(
            row(
                section.chart(
                    _regression_chart(key, unit, true, found, fit, color),
                    f"{title}: regression{sample}",
                ),
                section.chart(
                    _limits_chart(key, unit, true, found, limits, color),
                    f"{title}: Bland-Altman{sample}",
                ),
            )
        )
    fitted: list[Content] = [tag("span", "–", title=str(fit))] * 3
    if isinstance(fit, Regression):
        fitted = [f"{fit.slope:.3f}", f"{fit.r2:.4f}", shown_p(fit.p_value)]
    return [
        f"{title}, {unit}",
        shown(limits.pairs),
        *fitted,
        shown(limits.mean_absolute_error),
        shown(limits.bias),
        f"{shown(limits.lower_limit)} to {shown(limits.upper_limit)}",
        shown_p(limits.fixed_bias_p),
        shown_p(limits.proportional_bias_p),
    ]


def _regression_chart(
    key: str,
    unit: str,
    true: np.ndarray,
    found: np.ndarray,
    fit: Regression | NotEnoughDataError,
    color: str,
) -> charts.Spec:
    ends = np.array([true.min(), true.max()])
    traces = [
        charts.some_dots("pair", true, found, color, showlegend=False),
        charts.line("equal", ends, ends, charts.REFERENCE, "dash"),
    ]
    if isinstance(fit, Regression):
        traces.append(charts.line("fit", ends, fit.slope * ends + fit.intercept, charts.INK))
    return charts.chart(f"regression-{key}", traces, f"reference, {unit}", f"sensor, {unit}")


def _limits_chart(
    key: str, unit: str, true: np.ndarray, found: np.ndarray, limits: BlandAltman, color: str
) -> charts.Spec:
    mean = (true + found) / 2
    ends = [mean.min(), mean.max()]
    both = [limits.lower_limit] * 2 + [np.nan] + [limits.upper_limit] * 2
    traces = [
        charts.some_dots("pair", mean, found - true, color, showlegend=False),
        charts.line("bias", ends, [limits.bias] * 2, charts.INK),
        charts.line("95 % limits", [*ends, ends[1], *ends], both, charts.REFERENCE, "dash"),
    ]
    return charts.chart(
        f"limits-{key}", traces, f"mean of both, {unit}", f"sensor − reference, {unit}"
    )


def _hrv_errors(section: Section, study: Study) -> Html:
    parts = attempt(shared_span, study.beats, study.reference_beats)
    both = then(parts, lambda pair: [indices(part) for part in pair])
    if isinstance(both, NotEnoughDataError):
        section.numbers["hrv"] = both
        return note("Heart-rate variability against the reference: ", both)
    numbers: dict[str, Any] = section.numbers.setdefault("hrv", {})
    rows: list[list[Content]] = []
    for index in HRV_INDICES:
        key = index.__name__
        (name, unit), found, true = LABELS[key], both[0][key], both[1][key]
        ratio = attempt(analysis.error_ratio_pct, index, study.beats, study.reference_beats)
        numbers[key] = {"sensor": found, "reference": true, "error_ratio_pct": ratio}
        if isinstance(ratio, NotEnoughDataError):
            rows.append([name, ratio])
        else:
            rows.append([name, shown(found, unit), shown(true, unit), shown(ratio, "%")])
    return table(["Over the shared span", "Sensor", "Reference", "Error ratio"], rows)
