"""What the lines above a table say about it: the rate, and sometimes the columns' names."""

import csv
import json
import re
from collections.abc import Iterable
from typing import Any

from microbeat.labelled import words_of
from microbeat.readers.cells import NUMBER, WORDS, clean, kind_of

_HERTZ = (
    r"k?(?:hz|hertz|herz|sps|sa?/s|samples? ?(?:/|per ) ?s(?:ec(?:ond)?)?)\b"
    r"|гц|герц|ヘルツ|赫|헤르츠"
)
_SECONDS = r"(?:m|milli|[uµμ]|micro|n)?s(?:ec(?:onds?)?|ekunden?)?\b"
_VALUE = r"[\s:=,;\"']*+(?P<number>\d{1,9}(?:[.,]\d+)?(?:e[-+]?\d\d?)?)[\s,;\"]*"
_RATE = re.compile(
    r"(?:sampl(?:e|ings?)?[ _-]?(?:rate|fre[qk][uv]en(?:cy|tie|[sz])|freq)"
    r"|samples[ _]?(?:per[ _]?|/)s(?:ec(?:ond)?)?"
    r"|(?<![^\W_])(?:fs|sr|srate|sfreq|odr|fps|(?:data|update|acquisition|scan|log)[ _]?rate"
    r"|(?:abtast|mess)(?:rate|frequenz)|échantillonnage|muestreo|campionamento|amostragem"
    r"|bemonsterings\w+|próbkowania|дискретизации)(?![^\W_])|采样[频]?率|サンプリング周波数"
    r"|^\W*(?:rate|freq(?:uency)?|hz)(?![a-z]))"
    rf"[ _]*+(?:in )?(?P<before>[(\[]?(?:{_HERTZ})[)\]]?)?{_VALUE}(?P<after>{_HERTZ})?",
    re.IGNORECASE,
)
_INTERVAL = re.compile(
    r"(?:sampl(?:e|ing)[ _]?(?:interval|period|time)|abtast(?:intervall|zeit)|time[ _]?step"
    r"|(?:p[eé]r[ií]od[eo]|interval+[eo]) d\w*\W"
    r"(?:échantillonnage|muestreo|campionamento|amostragem)"
    r"|^\W*(?:intervall?|dt|isi|delta[ _]?[xt]|(?:x[ _]?)?increment)(?![a-z]))"
    rf"[ _]*+(?P<before>[(\[]?{_SECONDS}[)\]]?)?{_VALUE}(?P<after>{_SECONDS})?",
    re.IGNORECASE,
)
_PER_SAMPLE = re.compile(
    rf"(?<![\d.,]){_VALUE}(?P<after>{_SECONDS}) ?(?:/|per) ?sample(?P<before>)", re.IGNORECASE
)
_ANY_HERTZ = re.compile(
    rf"(?<![\d.-])(?P<number>\d{{1,6}}(?:[.,]\d+)?)[ \t]?(?P<after>{_HERTZ})(?P<before>)", re.I
)
_OTHER_HERTZ = re.compile(
    r"^(?!.*\bat \d).*(?:filt|pass|notch|mains|line|netz|band|cut"
    r"|[hl]pf?\b|stim|tone|pwm|clock|led|mod)",
    re.IGNORECASE,
)
_BARE = re.compile(r"\W*(?:rate|freq|hz|intervall?\b)", re.IGNORECASE)
_LEAST_UNNAMED_HZ = 20
_LABELS = re.compile(
    r"^\W*(?:labels|headers|fields|columns|channels|signals"
    r"|(?:channel|column|signal)[ _]?(?:title|name|label)s?)"
    r"\s*[:=\t,;]+(.+)",
    re.IGNORECASE,
)
_ONE_LABEL = re.compile(
    r"\W*(?:ch(?:annel)?|col(?:umn)?|kanal) ?#?\d+\s*[:=\t,;]+\s*([^\d\t,;]+)", re.I
)


class StatedRates:
    """Rates or intervals by name, or else the one number of hertz that is no filter's."""

    def __init__(self, lines: list[str]) -> None:
        lines = [line[:20_000] for line in lines]
        named = {line: hz for line in lines if (hz := _named_hz(line))}
        # A bare `Frequency` or `Rate` may be something else's.
        self._rates = {line: hz for line, hz in named.items() if not _BARE.match(line)} or named
        if not named:
            plain = (line for line in lines if not _OTHER_HERTZ.match(line[:300]))
            rates_hz = {_hertz(found) for line in plain for found in _ANY_HERTZ.finditer(line)}
            is_clear = len(rates_hz) == 1 and min(rates_hz) >= _LEAST_UNNAMED_HZ
            self._rates = {"": rates_hz.pop()} if is_clear else {}

    def of(self, column: str) -> float | None:
        """Where sensors differ in rate, the one on the line that names this column."""
        rates_hz = set(self._rates.values())
        if len(rates_hz) > 1:
            words = {word for word in words_of(column) if len(word) > 1}
            rates_hz = {hz for line, hz in self._rates.items() if words & set(words_of(line))}
        return rates_hz.pop() if len(rates_hz) == 1 else None


def _named_hz(line: str) -> float:
    found = _RATE.search(line)
    if found and (found["after"] or not re.match(_SECONDS, line[found.end() :])):
        return _hertz(found)
    line = f"interval {line[found.start('number') :]}" if found else line
    found = _INTERVAL.search(line) or _PER_SAMPLE.search(line)
    return float(f"{1 / _seconds(found):.9g}") if found and _seconds(found) else 0


def _hertz(found: re.Match[str]) -> float:
    is_kilo = "k" in f"{found['before']}{found['after']}".lower()
    number = found["number"]
    # 1,024 Hz is thousands, and 512,000 Hz or 1,024 kHz is not.
    is_grouped = re.fullmatch(r"\d,\d{3}|\d\d,000", number) and not is_kilo
    number = number.replace(",", "" if is_grouped else ".")
    return float(number) * (1000 if is_kilo else 1)


def _seconds(found: re.Match[str]) -> float:
    """0 if the unit is unclear: 4 may be milliseconds or ticks, but 0.004 is seconds."""
    number = float(found["number"].replace(",", "."))
    unit = (found["after"] or found["before"] or "").lower().strip("([").replace("micro", "u")
    if not unit:
        return number if number <= 0.1 else 0
    seconds = number * {"s": 1, "m": 1e-3, "n": 1e-9}.get(unit[0], 1e-6)
    return seconds if seconds < 0.5 else 0


def paired_with_header(lines: list[str]) -> list[str]:
    """`name: value` for the first row under a header, where a whole recording is in one row."""
    rows = list(csv.reader(line.replace("\0", "") for line in lines[:2]))
    return [f"{name}: {value}" for name, value in zip(*rows, strict=False)] if len(rows) > 1 else []


def named_rates(settings: Iterable[tuple[str, object] | list[str]]) -> dict[str, float]:
    """Those of some named values that state a rate. `fs_ecg` and `ecg/fs` both do."""
    rates = {}
    for name, value in settings:
        last = re.split(r"[/.]", name)[-1]
        words = last.replace("_", " ").split()
        spellings = (last, " ".join(words[-2:]), *words[:1], *words[-1:])
        is_reading = {"heart", "pulse", "breath", "resp", "baud"}.intersection(
            words_of(last)[-2:-1]
        )
        for spelling in spellings[: 1 if is_reading and words[-1].lower() == "rate" else None]:
            if rate_hz := StatedRates([f"{spelling}: {value}"]).of(""):
                rates[name] = rate_hz
                break
    return rates


def nearest_rate_hz(name: str, rates: dict[str, float]) -> float | None:
    """The rate whose name has most in common with a signal's, if that is clear."""
    parts = set(re.findall(r"[^\W_]+", name.casefold()))

    def nearness(key: str) -> tuple[int, int]:
        own = set(re.findall(r"[^\W_]+", key.casefold()))
        return len(own & parts), -key.count("/")

    best = {hz for key, hz in rates.items() if nearness(key) == max(map(nearness, rates))}
    return best.pop() if len(best) == 1 else None


def stated_names(lines: list[str], width: int) -> list[str] | None:
    """Names for `width` columns, or for all but a first column of time."""
    for names in (*map(_listed_names, lines), *_names_down_the_lines(lines, width)):
        is_plain = all(name.isprintable() and kind_of(name) == WORDS for name in names)
        if names and len(names) in (width, width - 1) and is_plain:
            return [""] * (width - len(names)) + [name[:80] for name in names]
    return None


def _listed_names(line: str) -> list[str]:
    """From a JSON header as OpenSignals writes, or from a line such as `Labels: ECG, Resp`."""
    if (names := _json_names(line)) or not (found := _LABELS.match(line)):
        return names
    text = found[1].strip('\t,; "')
    return [
        clean(name) for name in re.split(r"[\t,;]+" if re.search("[\t,;]", text) else " +", text)
    ]


def _names_down_the_lines(lines: list[str], width: int) -> list[list[str]]:
    """`Channel 1: ECG` and so on, or after `3 channels` a name a line, perhaps with its unit."""
    lines = [line.strip("\t,; ") for line in lines[-4 * width - 20 :] if line.strip("\t,; ")]
    options = [[clean(found[1]) for line in lines if (found := _ONE_LABEL.fullmatch(line))]]
    bare = [line for line in lines if not re.search("[\t,;:=]", line) and kind_of(line) != NUMBER]
    for index, line in enumerate(bare):
        if found := re.fullmatch(r"(\d+) channels?", line, re.IGNORECASE):
            rest, count = bare[index + 1 :], int(found[1])
            pairs = zip(rest[: 2 * count : 2], rest[1::2], strict=False)
            options.append(
                [f"{n} ({unit})" for n, unit in pairs] if len(rest) >= 2 * count else rest
            )
    if width > 1 and bare == lines[-width:] and max(map(len, bare), default=0) < 20:
        options += [bare] * (len(bare) == width)
    return options


def _json_names(line: str) -> list[str]:
    text = line[line.find("{") : line.rfind("}") + 1]
    try:
        header = json.loads(text.replace('""', '"') if text.startswith('{""') else text)
        if "Columns" in header:
            return [str(name) for name in header["Columns"]]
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
