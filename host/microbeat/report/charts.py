"""Charts as plotly.js takes them, with arrays packed as base64."""

from base64 import b64encode
from html import escape
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

Spec = dict[str, Any]

HEART, BREATH, REFERENCE, INK = "#d1344b", "#1478c8", "#7a8594", "#26354a"
PALETTE = ("#26354a", "#e07b00", "#0f9d76", "#9550c8", "#1478c8", "#d1344b")
MOST_DOTS = 3000


def packed(values: ArrayLike, dtype: str = "f4") -> Spec:
    with np.errstate(over="ignore"):
        data = np.ascontiguousarray(values, f"<{dtype}").tobytes()
    return {"dtype": dtype, "bdata": b64encode(data).decode()}


def label(text: str) -> str:
    """Plotly reads some HTML in its labels, links included."""
    return escape(text, quote=False)


def colour(index: int) -> str:
    return PALETTE[index % len(PALETTE)]


def line(
    name: str, x: ArrayLike, y: ArrayLike, color: str, dash: str = "solid", **more: Any
) -> Spec:
    style = {"color": color, "width": 1.6, "dash": dash}
    return {
        "name": label(name),
        "x": packed(x, "f8"),
        "y": packed(y),
        "mode": "lines",
        "line": style,
    } | more


def dots(name: str, x: ArrayLike, y: ArrayLike, color: str, **more: Any) -> Spec:
    marker = {"color": color, "size": 4.5, "opacity": 0.55}
    return line(name, x, y, color, mode="markers", marker=marker) | more


def some_dots(
    name: str, x: np.ndarray, y: np.ndarray, color: str, most: int = MOST_DOTS, **more: Any
) -> Spec:
    """A seeded sample of the points, for a chart that is not thinned as it is zoomed."""
    kept = np.random.default_rng(0).permutation(len(x))[:most]
    return dots(name, x[kept], y[kept], color, **more)


def band(low: float, high: float, color: str, text: str = "") -> Spec:
    return {
        "type": "rect", "x0": low, "x1": high, "y0": 0, "y1": 1, "yref": "paper", "layer": "below",
        "fillcolor": color + "1c", "line": {"width": 0},
        "label": {"text": text, "textposition": "top center", "font": {"color": color}},
    }  # fmt: skip


def chart(
    name: str, traces: list[Spec], x_title: str, y_title: str, *, height: int = 280, **layout: Any
) -> Spec:
    for axis, title in (("xaxis", x_title), ("yaxis", y_title)):
        layout[axis] = {"title": {"text": title}} | layout.get(axis, {})
    return {"id": f"chart-{name}", "traces": traces, "layout": {"height": height} | layout}


def trend(
    name: str, traces: list[Spec], y_title: str, *, height: int = 220, least_span: float = 0
) -> Spec:
    """A chart over the recording's time. All of them zoom together and are thinned to the view."""
    return chart(name, traces, "", y_title, height=height) | {
        "trend": True,
        "leastSpan": least_span,
    }
