"""The numbers in a line of text and their labels, for logs in files and for a live sketch."""

import re
from collections.abc import Callable, Iterator

HOLE, TIME_HOLE = "\0", "\1"
"""In a line's outline, these stand for a number and for a time of day."""
READINGS = {"hr", "bpm", "rate", "rr", "ibi", "spo", "rssi", "battery", "temp", "temperature"}
DIGITS = r"(?:\d++(?:\.\d*+)?|\.\d++)(?:[eE][-+]?\d++)?"
# The digits of `ch1: 512` and `SpO2=97` belong to the label, and those of `S512` do not.
_NUMBER = re.compile(
    rf"((?=[-+.\d])(?:(?<![\w^.])[-+]?{DIGITS}"
    rf"|(?<=[^\W\d_])(?!-?\d\w*[\"']? ?[:=\[]|\d\d?[,;\t ]+[-+.\d])-?{DIGITS}))"
)
_UNIT = re.compile(
    r"^ ?(?:[mµμun]?[Vsg]|m/s\S*|(?:°|deg|rad)/s|dps|°?[CF]|uT|bpm)(?=[ ,;\t])(?! ?[:=]| $)"
)


def outline_of(text: str) -> tuple[str, list[str]]:
    """The text with a hole for each number, and the numbers."""
    parts = _NUMBER.split(text)
    return HOLE.join(parts[::2]), parts[1::2]


def labels_of(
    outline: str, label: str = "", is_for_one: Callable[[str], bool] = lambda label: False
) -> Iterator[tuple[str, str]]:
    """Each hole's label, and the text that leads up to it. A number without a label of its own is
    under the last one's, unless that `is_for_one`."""
    *gaps, tail = re.split(f"(?<=[{HOLE}{TIME_HOLE}])", outline)
    stem = ""
    for index, gap in enumerate(gaps):
        if len(gap) > 2 or gap[0] not in ", ;\t":
            label = _label_in(_UNIT.sub("", gap) if index else gap) or label
            # In `Accel X: 1, Y: 2`, the second axis is the accelerometer's too.
            if axis := re.fullmatch(r"(.+ )?([xyz])", label, re.IGNORECASE):
                stem = axis[1] or stem
                label = stem + axis[2]
        if len(gaps) == 1 and not label:  # as in `72 BPM`
            label = min(READINGS.intersection(words_of(tail)), default="")
        yield label, gap
        label = "" if is_for_one(label) else label


def words_of(name: str) -> list[str]:
    """A name's runs of letters in lower case; `accX_2 (g)` gives acc, x, g."""
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).casefold())


def _label_in(gap: str) -> str:
    """The last few words before a number. A list that opens without one holds `samples`."""
    if re.search(r"[,;\t] *\"?\[\s*\0", gap):
        return "samples"
    phrase = re.split(r"[,;!?|\t{}>]|\. ", re.sub(r"\W+$", "", gap[-200:]))[-1]
    return " ".join(word for word in re.findall(r"\w+", phrase)[-4:] if not word.isdecimal())[:60]
