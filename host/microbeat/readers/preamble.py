"""What the lines above a table say about it: the rate, and sometimes the columns' names."""

import json
import re
from typing import Any

from microbeat.readers.cells import clean

_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|\b(?:fs|srate|odr|abtastrate)\b"
    r"|^\W*(?:rate|frequency)(?![a-z]))"
    r"[ _]*+(?P<before>[(\[]?k?hz[)\]]?)?[\s:=,;\"']*+"
    r"(?P<number>\d{1,9}(?:[.,]\d+)?)[\s,;\"]*(?P<after>k?hz)?",
    re.IGNORECASE,
)
_LABELS = re.compile(r"^\W*(?:labels|columns|channels)\s*[:=]+(.+)", re.IGNORECASE)


def stated_rate_hz(lines: list[str]) -> float | None:
    for line in lines:
        if found := _RATE.search(line):
            is_kilo = "k" in f"{found['before']}{found['after']}".lower()
            number = found["number"]
            number = number.replace(",", "" if re.search(r",000$", number) else ".")
            return float(number) * (1000 if is_kilo else 1) or None
    return None


def stated_names(lines: list[str], width: int) -> list[str] | None:
    """Names for `width` columns, from a JSON header as OpenSignals writes, or a `Labels:` line."""
    for line in lines:
        names = _json_names(line)
        if not names and (found := _LABELS.match(line)):
            names = [clean(name) for name in re.split(r"[\t,; ]+", found[1].strip('\t,; "'))]
        if len(names) == width and all(n.isprintable() and not n.isdigit() for n in names):
            return names
    return None


def _json_names(line: str) -> list[str]:
    text = line[line.find("{") : line.rfind("}") + 1]
    try:
        header = json.loads(text.replace('""', '"') if text.startswith('{""') else text)
        return [name for device in header.values() for name in _device_names(device)]
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        return []


def _device_names(device: dict[str, Any]) -> list[str]:
    """Each column's name, with the kind of sensor on it where the header has one."""
    sensors = dict(zip(device.get("label", ()), device.get("sensor", ()), strict=False))
    return [
        str(name) if sensors.get(name, "RAW") == "RAW" else f"{name} ({sensors[name]})"
        for name in device["column"]
    ]
