import csv
import doctest

import openpyxl
import pandas as pd
import pytest
import wfdb

from microbeat import export
from microbeat.analysis import NotEnoughDataError, Phase
from microbeat.errors import InputError
from microbeat.events import Event

EVENTS = [
    Event("status", 1000.0, state="learning"),
    Event("beat", 500.0, None, 20, channel=0),
    Event("beat", 1200.0, None, 90, channel=1),
    Event("status", 2000.0, heart_rate=75.0, state="ok"),
    Event("beat", 2004.4, 804.4, 100, channel=2, slope=-5),
    Event("breath", 2004.0, None, 70, channel=3),
    Event("beat", 2800.0, 795.6, 95, channel=4),
    Event("status", 3000.0, heart_rate=75.0, state="ok"),
    Event("apnoea", 28_800_000.0, duration_ms=12_500.0),
]
NAMES = ["=1+1", " @SUM(A1)", "-2;+3", "007", "a,\r\n=b\x00"]


def test_docstring_examples_run():
    assert doctest.testmod(export) == (0, 2)


def test_kubios_gets_the_trusted_intervals(tmp_path):
    export.write_kubios(EVENTS, tmp_path / "rr.txt")
    assert (tmp_path / "rr.txt").read_text() == "804.4\n795.6\n"


def test_premature_beats_pauses_and_reasons_reach_the_files(tmp_path):
    events = [
        Event("beat", 500.0, 450.0, 90, premature=True),
        Event("pause", 800.0),
        Event("status", 1000.0, state="noisy", reason="hum"),
    ]
    export.write_wfdb(events, tmp_path / "a.beat")
    read = wfdb.rdann(str(tmp_path / "a"), "beat")
    assert (read.symbol[0], read.aux_note[:2]) == ("Q", ["premature", "pause"])
    for name, load in (("a.csv", pd.read_csv), ("a.xlsx", pd.read_excel)):
        export.write_table(export.to_dataframe(events), tmp_path / name)
        table = load(tmp_path / name)
        assert (table["premature"][0], table["reason"][2]) == (True, "hum")


def test_wfdb_reads_the_annotations_back(tmp_path):
    export.write_wfdb(EVENTS, tmp_path / "a night.qrs2", 172.16)
    read = wfdb.rdann(str(tmp_path / "a night"), "qrs2")
    assert read.fs == 172.16
    assert read.symbol == ["Q", "~", "N", "~", '"', "N", "N", '"']
    assert read.sample / read.fs == pytest.approx(
        [0.5, 1, 1.2, 2, 2.004, 2.0044, 2.8, 28_800], abs=0.003
    )
    assert read.num.tolist() == [20, 0, 90, 0, 70, 100, 95, 0]
    assert [note for note in read.aux_note if note] == [
        "learning",
        "ok",
        "breath",
        "apnoea 12.500 s",
    ]


@pytest.mark.parametrize("write", [export.write_kubios, export.write_wfdb])
def test_nothing_to_write_leaves_no_file_and_an_input_is_not_replaced(write, tmp_path):
    path = tmp_path / "kept.txt"
    with pytest.raises(NotEnoughDataError):
        write([], path)
    assert not path.exists()
    path.write_text("input")
    with pytest.raises(InputError, match="would replace an input"):
        write(EVENTS, path, inputs=[path])
    assert path.read_text() == "input"


def test_table_has_every_event_and_names_as_text():
    table = export.to_dataframe(EVENTS, file="1e5", columns=NAMES, phases=[Phase("01", 1, 2.5)])
    assert table["t_ms"].tolist() == sorted(e.t_ms for e in EVENTS)
    beats = table[table["kind"] == "beat"]
    assert beats["column"].tolist()[:3] == NAMES[:3]
    assert beats["phase"].fillna("").tolist() == ["", "01", "01", ""]
    assert beats["interval_ms"].isna().tolist() == [True, True, False, False]
    assert set(table["file"]) == {"1e5"}
    assert export.to_dataframe(
        [], file="a", columns=NAMES, phases=[Phase("a", 0, 1)]
    ).dtypes.equals(table.dtypes)


@pytest.mark.parametrize("separator", [",", ";"])
def test_no_csv_cell_is_a_formula(separator, tmp_path):
    table = export.to_dataframe(EVENTS, file="=A1.csv", columns=NAMES).assign(**{"+own": 1})
    export.write_table(table, tmp_path / "events.csv")
    with open(tmp_path / "events.csv", newline="") as file:
        rows = list(csv.reader(file, delimiter=separator))
    assert len(rows) == len(EVENTS) + 1
    risky = [cell for row in rows for cell in row if cell.lstrip().startswith(tuple("=+-@"))]
    assert set(risky) <= {"-5"}
    assert pd.read_csv(tmp_path / "events.csv")["slope"].min() == -5


def test_xlsx_holds_names_as_text_cells(tmp_path):
    export.write_table(export.to_dataframe(EVENTS, columns=NAMES), tmp_path / "events.XLSX")
    sheet = openpyxl.load_workbook(tmp_path / "events.XLSX").active
    cells = {cell.value: cell.data_type for row in sheet.iter_rows() for cell in row}
    assert [cells[name] for name in NAMES[:4]] == ["s"] * 4
    assert cells[804.4] == "n"
    assert "f" not in cells.values()
