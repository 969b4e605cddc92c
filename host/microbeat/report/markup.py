"""The page's building blocks. All text is escaped here."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any

from microbeat.analysis import NotEnoughDataError


@dataclass(frozen=True)
class Html:
    """Finished markup. A plain `str` is always text."""

    source: str


Content = Html | str | NotEnoughDataError


@dataclass
class Section:
    """What one topic adds to the JSON and to the page."""

    numbers: Any
    body: list[Content]
    charts: list[dict[str, Any]] = field(default_factory=list)

    def chart(self, chart: dict[str, Any], caption: str) -> Html:
        self.charts.append(chart)
        height = f"height:{chart['layout']['height']}px"
        holder = tag(
            "div", id=chart["id"], class_="chart", style=height, role="img", aria_label=caption
        )
        return tag("figure", tag("figcaption", caption), holder)


def tag(name: str, /, *children: Content, **attributes: object) -> Html:
    settings = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escape(str(value))}"'
        for key, value in attributes.items()
    )
    return Html(f"<{name}{settings}>{''.join(map(_source, children))}</{name}>")


def _source(content: Content) -> str:
    if isinstance(content, NotEnoughDataError):
        return tag("span", str(content), class_="short").source
    return content.source if isinstance(content, Html) else escape(content)


def note(*content: Content) -> Html:
    return tag("p", *content, class_="note")


def row(*children: Content) -> Html:
    """Side by side, where the window is wide enough."""
    return tag("div", *children, class_="row")


def table(heads: Sequence[str], rows: Iterable[Sequence[Content]]) -> Html:
    """The last cell of a short row, such as a reason, takes the columns that are left."""
    lines = [
        tag(
            "tr",
            tag("th", cells[0], scope="row"),
            *(tag("td", cell) for cell in cells[1:-1]),
            tag("td", cells[-1], colspan=len(heads) - len(cells) + 1),
        )
        for cells in rows
    ]
    head = tag("thead", tag("tr", *(tag("th", text, scope="col") for text in heads)))
    return tag(
        "div",
        tag("table", head, tag("tbody", *lines)),
        class_="table narrow" if len(heads) < 4 else "table",
    )
