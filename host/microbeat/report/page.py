"""Putting the sections, their data and their scripts into one file."""

import json
from collections.abc import Sequence
from importlib.resources import files
from typing import Any

from microbeat.analysis.timeline import of_kind
from microbeat.report import charts
from microbeat.report.markup import Content, Html, Section, tag
from microbeat.report.numbers import lasting, plain
from microbeat.report.study import Study

# Whatever a script or a name might try, the browser loads nothing from anywhere.
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; "
    "style-src 'unsafe-inline'; img-src data: blob:"
)
_SCRIPTS = ("thinning.js", "signal.js", "page.js")


def render(study: Study, numbers: dict[str, Any], parts: Sequence[tuple[str, str, Section]]) -> str:
    drawing = {
        "durationS": study.duration_s,
        "charts": [chart for _, _, section in parts for chart in section.charts],
        "spans": [
            *study.untrusted,
            *(
                (e.t_ms / 1000, (e.t_ms + (e.duration_ms or 0)) / 1000, "apnoea")
                for e in of_kind(study.events, "apnoea")
            ),
        ],
        "phases": [(p.start_s, p.end_s, charts.label(p.label)) for p in study.phases],
        "colours": {
            "heart": charts.HEART,
            "breath": charts.BREATH,
            "reference": charts.REFERENCE,
            "ink": charts.INK,
        },
    }
    head = Html(
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        '<link rel="icon" href="data:,">'
    )
    sections = [
        tag("section", tag("h2", title), *section.body, id=key) for key, title, section in parts
    ]
    links = [
        tag("a", title, href=f"#{key}")
        for key, title, section in parts[1:]
        if section.charts or key == "phases" or (key == "rhythm" and len(section.body) > 1)
    ]
    plotly = files("plotly").joinpath("package_data/plotly.min.js").read_text("utf-8")
    document = tag(
        "html",
        tag(
            "head",
            head,
            tag("title", f"{numbers['name']} · microbeat"),
            tag("style", _asset("page.css")),
        ),
        tag(
            "body",
            tag("main", _header(numbers, links), *sections, _footer(numbers)),
            _data("numbers", numbers),
            _data("drawing", plain(drawing)),
            tag("script", Html(plotly)),
            *(tag("script", _asset(name)) for name in _SCRIPTS),
        ),
        lang="en",
    )
    # A file name that is not valid Unicode arrives with surrogates, which cannot be written.
    return f"<!doctype html>\n{document.source}\n".encode(errors="replace").decode()


def _header(numbers: dict[str, Any], links: Sequence[Content]) -> Html:
    facts = [lasting(numbers["duration_s"]), f"{numbers['rate_hz']:g} Hz"]
    if numbers["profile"]:
        facts.append(f"profile {numbers['profile']}")
    if numbers["columns"]:
        facts.append(", ".join(numbers["columns"]))
    warnings = [
        tag("p", text, class_="warning") for text in numbers["notes"] if text.startswith("warning:")
    ]
    return tag(
        "header",
        tag("button", "Save JSON", id="save"),
        tag("h1", numbers["name"]),
        tag("p", " · ".join(facts), class_="facts"),
        *warnings,
        tag("noscript", tag("p", "The charts need JavaScript.", class_="warning")),
        tag("nav", *links),
    )


def _footer(numbers: dict[str, Any]) -> Html:
    notes = tag("ul", *(tag("li", text) for text in numbers["notes"]))
    return tag(
        "footer",
        notes,
        tag("p", f"Made by microbeat {numbers['microbeat']}, which is not a medical device."),
    )


def _asset(name: str) -> Html:
    return Html(files(__package__).joinpath("assets", name).read_text("utf-8"))


def _data(name: str, value: Any) -> Html:
    # Without `<`, no text inside can end the element.
    text = json.dumps(value, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    return tag("script", Html(text), type="application/json", id=name)
