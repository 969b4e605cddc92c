"""The declarations as Markdown, for the stages' pages and the list of kinds."""

from collections.abc import Iterable

from microbeat.declarations import Declaration
from microbeat.declarations.model import Entry


def _table(head: list[str], rows: Iterable[list[str]]) -> str:
    lines = [f"| {' | '.join(row)} |\n".replace("|  |", "| |") for row in [head, *rows]]
    return lines[0] + "|---" * len(head) + "|\n" + "".join(lines[1:])


def _span(limits: list[float]) -> str:
    return " to ".join(dict.fromkeys(f"{limit:g}" for limit in limits))


def _takes(entry: Entry) -> str:
    if "carries" in entry:
        kinds = [entry["carries"]] if isinstance(entry["carries"], str) else entry["carries"]
        words = (kind if kind in ("signal", "bytes", "guide") else f"{kind}s" for kind in kinds)
        parts = [f"a stage's {' or '.join(words)}"]
        parts += [f"{_span(entry['channels'])} channels"] if "channels" in entry else []
        parts += [f"{_span(entry['rate_hz'])} Hz"] if "rate_hz" in entry else []
        parts += [f"within ±{entry['most']}"] if "most" in entry else []
        return ", ".join(parts)
    if "choice" in entry:
        return ", ".join(f"`{choice}`" for choice in entry["choice"])
    return "true, false" if "flag" in entry else _span(entry.get("number") or entry["whole"])


def _default(entry: Entry) -> str:
    match entry.get("default", False if "flag" in entry else None):
        case bool(value):
            return str(value).lower()
        case str(value):
            return f"`{value}`"
        case None if entry.get("optional"):
            return ""
        case None:
            return "the stage before" if "carries" in entry else "required"
        case value:
            return f"{value:g}"


def page_tables(declared: Declaration) -> str:
    parts = []
    if options := {**declared.inputs, **declared.options}:
        rows = (
            [f"`{k}`", _takes(v), _default(v), v["about"] or "What it reads"]
            for k, v in options.items()
        )
        parts.append(_table(["Option", "Takes", "Default", "Meaning"], rows))
    if declared.parameters:
        parts.append(
            f"[The declaration]({declared.path.name}) has the parameters in word order, the state, "
            "and each tuning number's reason.\n"
        )
    return "\n" + "\n".join(parts) + "\n"


def kinds_table(declarations: Iterable[Declaration]) -> str:
    rows = []
    for declared in declarations:
        if declared.inputs:
            family = declared.path.parent.name
            page = f"../shared_specs/stages/{family}/{declared.name}.md"
            rows.append([f"[`{declared.name}`]({page})", declared.sections["about"]])
    return "\n" + _table(["Kind", "Job"], rows) + "\n"
