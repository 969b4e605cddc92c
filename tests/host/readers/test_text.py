"""One table of synthetic samples, saved in every shape that people save it in."""

import gzip
import io
import json
import sys
from datetime import datetime, timedelta

import numpy as np
import pytest

from microbeat.errors import InputError
from microbeat.readers import limits, read

COUNTS = np.random.default_rng(0).integers(-2000, 2000, 300)
VOLTS = COUNTS / 100
ROWS = [(4 * index, f"{volts:.2f}") for index, volts in enumerate(VOLTS)]


def table(row, header="", end="\n"):
    return header + "".join(row.format(t=t, v=v, c=v.replace(".", ",")) + end for t, v in ROWS)


PLAIN = table("{t},{v}", "time_ms,ecg\n")
SHAPES = {
    "plain": PLAIN,
    "no header": table("{t},{v}"),
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "UTF-16": PLAIN.encode("utf-16"),
    "UTF-16 unmarked": PLAIN.encode("utf-16-be"),
    "UTF-32": PLAIN.encode("utf-32"),
    "code page": table("{t};{c}", "Zeit (ms);Spannung (µV)\n").encode("cp1252"),
    "CRLF": PLAIN.replace("\n", "\r\n"),
    "CR": PLAIN.replace("\n", "\r"),
    "doubled CR": PLAIN.replace("\n", "\r\r\n"),
    "no final line end": PLAIN.rstrip(),
    "gzip": gzip.compress(PLAIN.encode()),
    "capitals": PLAIN.upper(),
    "tabs, trailing": table("{t}\t{v}\t", "time_ms\tecg\n"),
    "bars": table("{t} | {v}", "time_ms | ecg\n"),
    "aligned": table("  {t:6}  {v:>8}", "# time (ms)   ecg\n"),
    "decimal commas": table("{t};{c}", "sep=;\ntime_ms;ecg\n"),
    "decimal commas and spaces": table("{t} {c}"),
    "quoted decimal commas": table('"{t}","{c}"', '"time_ms","ecg"\n'),
    "minus sign": PLAIN.replace("-", "\u2212"),
    "units in cells": table("{t} ms,{v} V"),
    "title and settings": "Chair 3, second try\nSubject,12\nDate,2025-03-01\n\n" + PLAIN,
    "units row": table("{t},{v}", "'Elapsed','lead'\n'ms','mV'\n"),
    "ragged": PLAIN.replace("ecg", "ecg,HR,Marker").replace("\n44,", ",71\n44,"),
    "empty rows": PLAIN.replace("\n40,", "\n\n,\n \n40,") + ",\n\n",
    "remarks": PLAIN.replace("\n40,", "\n# moved, 3\nsensor ready\ntime_ms,ecg\n40,"),
    "stray quote": PLAIN.replace("\n40,", '\nsaid "hello\n"\n40,'),
    "totals": PLAIN + "Total,1234.5\n",
    "cut short": table("{t},{v},0", "time_ms,ecg,button\n") + "1200,1",
    "padded by a power cut": PLAIN + "\0" * 700,
    "boot noise": b"\xfe\x80\x13rl\x9c\n" + table("{t},{v}").encode(),
    "tuples": table("({t}, {v})"),
    "plotter labels": table("ms:{t},ecg:{v}"),
    "assignments": table("t={t} ecg={v}"),
    "JSON lines": table('{{"time_ms": {t}, "ecg": {v}}}'),
    "a text column": table("left hand,{t},{v}", "site,time_ms,ecg\n"),
    "pandas index": "".join(f"{i - 1 if i else ''},{x}\n" for i, x in enumerate(PLAIN.split())),
    "newest first": "time_ms,ecg\n" + "".join(f"{t},{v}\n" for t, v in ROWS[::-1]),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_gives_the_same_samples(read_text, shape):
    recording = read_text(SHAPES[shape])
    assert recording.rate_hz == 250
    np.testing.assert_allclose(recording.samples, VOLTS[:, None], rtol=1e-15)


@pytest.mark.parametrize(
    "content",
    [
        table("{v}"),
        table("{c}"),
        table("{c}", "voltage\n"),
        table('"{c}"'),
        table("{v}", "Mon May 19 18:07:31 2025\n\nRUN LOG: 1747670851598250582\n\n"),
        table("value: {v}"),
    ],
    ids=["plain", "decimal commas", "header", "quoted", "free text", "labelled"],
)
def test_one_number_a_line(read_text, content):
    np.testing.assert_allclose(read_text(content, rate_hz=100).samples, VOLTS[:, None], rtol=1e-15)


def test_two_counts_a_line_are_not_one_decimal(read_text):
    pairs = np.random.default_rng(1).integers(300, 700, (200, 2))
    recording = read_text("".join(f"{a},{b}\n" for a, b in pairs), rate_hz=100)
    np.testing.assert_array_equal(recording.samples, pairs)


@pytest.mark.parametrize("mark", [",", ".", " ", "\u202f", "'"])
def test_thousands_marks(read_text, mark):
    counts = np.random.default_rng(1).integers(900, 1100, 200)
    rows = (f"{4 * i};" + f"{count:,}\n".replace(",", mark) for i, count in enumerate(counts))
    np.testing.assert_array_equal(read_text("ms;ecg\n" + "".join(rows)).samples[:, 0], counts)


@pytest.mark.parametrize(
    "pattern",
    [
        "%Y-%m-%dT%H:%M:%S.%f+01:00,",
        "%d-%b-%Y %H:%M:%S.%f,",
        "%d %b %Y %H:%M:%S.%f;",
        "%d.%m.%Y %H:%M:%S,%f;",
        "%m/%d/%Y %I:%M:%S.%f %p,",
        "%d/%m/%Y %H:%M:%S.%f\t",
        "%Y-%m-%d %H:%M:%S.%f ",
        "%H:%M:%S.%f -> ",
        "[%H:%M:%S.%f] ",
        "%M:%S.%f,",
    ],
)
def test_dates_run_through_midnight(read_text, pattern):
    start = datetime(2025, 2, 1, 23, 59, 59, 500_000)
    rows = (f"{start + timedelta(milliseconds=t):{pattern}}{v}\n" for t, v in ROWS)
    recording = read_text("".join(rows))
    assert recording.rate_hz == 250
    np.testing.assert_allclose(recording.samples, VOLTS[:, None], rtol=1e-15)


@pytest.mark.parametrize(
    "header",
    [
        "# Sampling Rate (Hz):= 172.16\n# Labels:= BCG\n",
        "Sample rate;172,16\n\n",
        "% fs = 0.17216 kHz\n",
        "1551453301.00\n172.160000\n",
    ],
)
def test_rate_above_the_table(read_text, header):
    recording = read_text(table("{v}", header))
    assert recording.rate_hz == pytest.approx(172.16)
    assert len(recording.samples) == len(ROWS)


def test_json_header_names_the_columns(read_text):
    device = {"column": ["nSeq", "DI", "A1"], "label": ["A1"], "sensor": ["ECG"]}
    header = f"# Text File\n# {json.dumps({'id': device | {'sampling rate': 1000}})}\n# End\n"
    rows = (f"{i % 16}\t{i // 200}\t{count}\t\n" for i, count in enumerate(COUNTS))
    recording = read_text(header + "".join(rows))
    assert (recording.rate_hz, recording.columns) == (1000, ("A1 (ECG)",))
    np.testing.assert_array_equal(recording.samples[:, 0], COUNTS)


@pytest.mark.parametrize("blank", ["nan", '""', "N/A", "#DIV/0!", "!", "inf", "5\ufffd2"])
def test_a_missing_value_keeps_its_place(read_text, blank):
    cells = [blank if index == 100 else str(count) for index, count in enumerate(COUNTS)]
    recording = read_text("\n".join(cells), rate_hz=100)
    assert np.flatnonzero(np.isnan(recording.samples)).tolist() == [100]
    assert "missing: 1 sample in 1 gap, from 1.000 s" in recording.notes


def test_a_run_of_empty_lines_is_a_gap_and_one_is_reported(read_text):
    cells = [*map(str, COUNTS[:50]), "", *map(str, COUNTS[50:100]), *[""] * 20, "5", "6"]
    recording = read_text("\n".join(cells), rate_hz=100)
    assert np.flatnonzero(np.isnan(recording.samples)).tolist() == list(range(100, 120))
    assert "skipped 1 line without content, from line 51" in recording.notes


def test_a_last_number_that_lost_digits_is_dropped(read_text):
    recording = read_text("".join(f"{14000 + c // 100}\n" for c in COUNTS) + "14", rate_hz=100)
    assert len(recording.samples) == len(COUNTS)


def test_blocks_join_without_a_seam(read_text, monkeypatch):
    monkeypatch.setattr(limits, "LINE_CHARACTERS", 257)
    shares = []
    recording = read_text(PLAIN.replace("\n", "\r\n").encode("utf-16"), progress=shares.append)
    np.testing.assert_allclose(recording.samples[:, 0], VOLTS, rtol=1e-15)
    assert len(shares) > 5
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(PLAIN.encode())))
    assert read("-").samples.shape == (len(ROWS), 1)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "it is empty"),
        ("\ufeff\n \n", "it is empty"),
        ("time,ecg\n", "no numbers"),
        (table("{v}"), "give --rate"),
        (table("{t},", "time_ms,ecg\n"), "column ecg holds no numbers"),
        (bytes(range(256)) * 20, "neither text nor"),
        ("1" * (limits.LINE_CHARACTERS + 9), "a line is longer than"),
        (json.dumps({f"x{number}": 1 for number in range(1100)}), "limit is 1,024"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "old Excel"),
    ],
    ids=lambda value: value[:12],
)
def test_errors_name_the_file_and_the_cause(read_text, content, cause):
    with pytest.raises(InputError, match=f"log.txt: .*{cause}"):
        read_text(content)


@pytest.mark.parametrize(("limit", "cause"), [("FILE_BYTES", "larger than"), ("VALUES", "values")])
def test_size_limits(read_text, monkeypatch, limit, cause):
    monkeypatch.setattr(limits, limit, 500)
    for content in (PLAIN, gzip.compress(b"1\n" * 2000)):
        with pytest.raises(InputError, match=cause):
            read_text(content, rate_hz=100)


def test_a_damaged_first_row_names_no_columns(read_text):
    recording = read_text("about 0,-0.51\n" + table("{t},{v}"))
    assert recording.columns == ("2",)
