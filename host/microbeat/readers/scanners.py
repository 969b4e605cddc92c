"""The logs of MRI scanners, whose conventions no general rule could guess."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from microbeat.errors import InputError
from microbeat.readers.table import Column, Table
from microbeat.series import Store

_SIEMENS_REMARK = re.compile(r"\b5002 .*? 6002\b", re.DOTALL)
_SIEMENS_END = 5003
_SIEMENS_RATES_HZ = (50, 100, 200, 400)
_FIRST_MARKER, _LAST_MARKER = 5000, 6003
_SIDECAR_BYTES = 1 << 16


def is_siemens(lines: list[str]) -> bool:
    is_marked = any("LogStartMDHTime" in line for line in lines[1:20]) or " 5002 " in lines[0]
    return is_marked and bool(re.match(r"\d+ \d+ \d+ \d+ \d+ ", lines[0]))


def parse_siemens(blocks: Iterable[str]) -> Table:
    """A line of samples with markers between them, and a footer that tells how long it lasted."""
    store, footer, markers = Store(1), "", 0
    for block in blocks:
        if footer:
            footer += block[: max(4096 - len(footer), 0)]
            continue
        if not store.length:
            # Four or five settings come first; newer files follow them with remarks.
            first = _SIEMENS_REMARK.search(block[: 40 + 4096])
            block = block[first.end() :] if first and first.start() < 40 else block.split(" ", 4)[4]
        line, end, rest = _SIEMENS_REMARK.sub("", block).partition("\n")
        values = np.array(re.findall(r"\d+", re.split(rf"\b{_SIEMENS_END}\b", line)[0]), float)
        is_sample = (values < _FIRST_MARKER) | (values > _LAST_MARKER)
        markers += int(np.count_nonzero(~is_sample))
        store.append([values[is_sample]])
        footer = end + rest[:4096]
    if not store.length:
        raise InputError("it holds no samples")
    # Each further ECG lead is lifted by 8,192 counts.
    leads = len(np.unique(store.column(0)[:4000] // 8192))
    rows, rate_hz = store.length // leads, None
    if len(times_ms := re.findall(r"Log(?:Start|Stop)MDHTime: *(\d+)", footer)) == 2:
        rate_hz = 1000 * rows / ((int(times_ms[1]) - int(times_ms[0])) % 86_400_000 or 1)
        rate_hz = next((hz for hz in _SIEMENS_RATES_HZ if abs(rate_hz / hz - 1) < 0.02), rate_hz)
    parts = (store.column(0).part(lead, rows * leads, leads) for lead in range(leads))
    columns = [Column(number, "", part, rate_hz) for number, part in enumerate(parts, 1)]
    note = f"a Siemens physiological log; left out its settings and {markers:,} trigger marks"
    return Table(columns, [note], all_signals=True)


def without_trigger_rows(lines: list[str], blocks: Iterator[str]) -> Iterator[str]:
    """In the logs of CMRR's sequences, a trigger is a row of its own with a value of 2048."""
    if not any("ACQ_TIME_TICS" in line for line in lines[:20]):
        return blocks
    return (re.sub(r"(?m)^.* 2048 +\w+_TRIGGER\s*$", "# trigger", block) for block in blocks)


def sidecar(path: Path) -> Path | None:
    """BIDS keeps the rate and the columns' names of `x_physio.tsv.gz` in `x_physio.json`."""
    stem, found, _ = path.name.rpartition(".tsv")
    beside = path.with_name(f"{stem}.json")
    is_there = found and beside.is_file() and beside.stat().st_size < _SIDECAR_BYTES
    return beside if is_there else None
