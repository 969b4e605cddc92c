"""Synthetic waves in the shapes of sketches, wearables, lab recorders and scanners."""

import gzip
import json
import re
from itertools import pairwise

import numpy as np
import pytest

from microbeat.errors import InputError
from microbeat.readers import limits, read

N = 1200
TIME = np.arange(N) / 100
NOISE = np.random.default_rng(0).normal(size=(3, N))
WAVE = np.sin(7.3 * TIME) + 0.4 * np.sin(14.6 * TIME + 1)
IR = np.round(2500 + 400 * WAVE + NOISE[0]).astype(int)
RED = np.round(1300 + 150 * WAVE + NOISE[1]).astype(int)
SLOW = np.round(700 + 200 * np.sin(1.4 * TIME) + NOISE[2]).astype(int)
ONE, TWO, THREE = IR[:, None], np.c_[IR, RED], np.c_[IR, RED, SLOW]
LEADS = np.c_[IR, RED + 8192]
MICROVOLTS = np.round(400 * WAVE + NOISE[0], 3)


def rows(pattern, at_beats="", head="", foot=""):
    """A line for each sample. `at_beats` takes the place of every 86th."""
    lines = (
        (at_beats if at_beats and i % 86 == 40 else pattern).format(
            i=i, ms=10 * i, s=f"{i / 100:.2f}", a=a, b=b, c=c, clock=f"09:30:{i / 100:06.3f}"
        )
        for i, (a, b, c) in enumerate(THREE)
    )
    return head + "".join(f"{line}\n" for line in lines) + foot


def joined(values, separator=","):
    return separator.join(map(str, np.ravel(values)))


def packets(line, size=20, values=IR, head=""):
    starts = range(0, N, size)
    return head + "".join(f"{line(10 * i, values[i : i + size])}\n" for i in starts)


def items(item, size=20):
    return [item(10 * i, THREE[i : i + size]) for i in range(0, N, size)]


def chunks(text):
    data = text.replace("\n", "\r\n").encode()
    return "".join(f"{data[at : at + 64]!r}\n" for at in range(0, len(data), 64))


def emotibit():
    edges = np.minimum(np.cumsum([0, *[9, 11, 10, 12, 8] * 24]), N)
    return "".join(
        f"{90_000 + 10 * a},{3 * n + k},{b - a},{tag},1,100,{joined(THREE[a:b, k])}\n"
        for n, (a, b) in enumerate(pairwise(edges))
        for k, tag in enumerate(("PI", "PR", "EA"))
    )


def siemens(values):
    marked = np.insert(values, range(43, len(values), 86), 5000)
    footer = "PULS Freq Per: 70 860\nLogStartMDHTime:  36632877\nLogStopMDHTime:   36644887\n6003\n"
    return f"1 2 40 280 5002 LOGVERSION 102 6002 {joined(marked, ' ')} 5003\n{footer}"


LABVIEW = (
    "LabVIEW Measurement\t\nWriter_Version\t2\nTime\t09:54:07.28\n***End_of_Header***\t\n\t\n"
    "Channels\t2\t\t\nSamples\t1200\t1200\t\nY_Unit_Label\tVolts\tVolts\t\nX0\t0.0E+0\t0.0E+0\t\n"
    "Delta_X\t0.010000\t0.010000\t\n***End_of_Header***\t\t\t\nX_Value\tPulse\tBelt\tComment\n"
)
# Content, the samples that the pulse profile should get, and whether the file tells its rate.
SHAPES = {
    "labels in turn": (rows("IR: {a}\nRed: {b}", head="Initializing...\n"), TWO, False),
    "Teleplot": (rows(">ir:{a}\n>red:{b}"), TWO, False),
    "Teleplot with stamps": (rows(">ir:17410806{ms:05}:{a}|g"), ONE, True),
    "brackets": (rows(" IR[{a}] Red[{b}] G[0]"), TWO, False),
    "letters": (rows("S{a}", "S{a}\nB72\nQ833"), ONE, False),
    "words and spaces": (rows("Signal {a} BPM 72"), ONE, False),
    "numbered labels": (rows("ppg1={a}\nppg2={b}"), TWO, False),
    "a seldom label": (rows("Signal: {a}", "Signal: {a}\nPulse: 72"), ONE, False),
    "a seldom label among numbers": (rows("{a}", "{a}\nBPM: 72"), ONE, False),
    "a seldom unit among numbers": (rows("{a}", "{a}\n72 BPM"), ONE, False),
    "a seldom label in the line": (rows("IR={a}, Red={b}", "BPM=72, IR={a}, Red={b}"), TWO, False),
    "a word after": (rows("{a}", "{a} beat"), ONE, False),
    "a word in a cell": (rows("{a}", "{a},Beat"), ONE, False),
    "a word before": (rows("{a}", "Beat! {a}"), ONE, False),
    "a word after a row": (rows("{ms},{a}", "{ms},{a} <- beat"), ONE, True),
    "a word before a label": (rows("Signal: {a}", "beat Signal: {a} No finger?"), ONE, False),
    "stamped labels": (rows("{clock} -> IR: {a}\n{clock} -> Red: {b}"), TWO, True),
    "ESP-IDF": (rows("\x1b[0;32mI ({ms}) main: ir={a} red={b}\x1b[0m"), TWO, True),
    "bytes": (rows("b'{a}\\r\\n'"), ONE, False),
    "stamped bytes": (rows("{s},b'{a},{b}\\r\\n'"), TWO, True),
    "bytes in chunks": (chunks(rows("{a},{b}")), TWO, False),
    "tags": (rows("<IR>{a}</IR>\n<Red>{b}</Red>"), TWO, False),
    "a frequent reading": (rows("{a}\nBPM: 72"), ONE, False),
    "a logger's prefix": (rows("03-04 {clock}  1234 D app: ppg {a}"), ONE, True),
    "a checksum": (rows("$PPG,{ms},{a},{b}*5A"), TWO, True),
    "readings without names": (rows("72,{a}", "73,{a}"), ONE, False),
    "hexadecimal": (rows("{a:#x}"), ONE, False),
    "one line": (joined(IR) + ",", ONE, False),
    "a printed list": (str(IR.tolist()), ONE, False),
    "a channel a line": (f"t,{joined(TIME)}\nir,{joined(IR)}\nred,{joined(RED)}\n", TWO, True),
    "unnamed lines": (f"{joined(IR[:], ' ')}\n{joined(RED, ' ')}\n", TWO, False),
    "packets": (packets(lambda ms, v: joined(v), 4), ONE, False),
    "stamped packets": (packets(lambda ms, v: f"{ms},{joined(v)},87"), ONE, True),
    "packets of frames": (packets(lambda ms, v: f"{ms},{joined(v)}", 10, TWO), TWO, True),
    "packets by channel": (packets(lambda ms, v: joined(v.T), 10, TWO), TWO, False),
    "packets in a cell": (packets(lambda ms, v: f'{ms},"{v.tolist()}"', head="t,v\n"), ONE, True),
    "packets with spaces": (packets(lambda ms, v: f"{ms},{joined(v, ' ')}"), ONE, True),
    "long packets": (packets(lambda ms, v: joined(v), 120), ONE, False),
    "labelled packets": (packets(lambda ms, v: f"PPG: {joined(v, ' ')}"), ONE, False),
    "numbered packets": (
        packets(lambda ms, v: f"{ms};{joined(v, ';')}", 3, head="ms;s0;s1;s2\n"),
        ONE,
        True,
    ),
    "two in a cell": (packets(lambda ms, v: f'{ms},"{joined(v)}"', 2, head="t,v\n"), ONE, True),
    "two that look like decimals": (packets(lambda ms, v: f"{ms};{joined(v)}", 2), ONE, True),
    "three in a cell": (packets(lambda ms, v: f"{ms},{joined(v, ';')}", 3), ONE, True),
    "four in a cell": (packets(lambda ms, v: f"{ms},{joined(v, '|')},87", 4), ONE, True),
    "channels in a cell": (rows('{ms},"({a}, {b})"', head="ms,ppg\n"), TWO, True),
    "frames along a line": (rows("{ms},{a};").replace("\n", ""), ONE, True),
    "printed tuples": (str(list(map(tuple, TWO.tolist()))), TWO, False),
    "marks around a row": (rows("${a} {b};"), TWO, False),
    "a number after the label": (rows("Sensor 1: {a}\nSensor 2: {b}"), TWO, False),
    "labels on their own lines": (rows("IR:\n{a}\nRed:\n{b}"), TWO, False),
    "a tag at the end": (rows("{ms},{a},ir\n{ms},{b},red", head="t,value,led\n"), TWO, True),
    "tagged rows with thousands": (rows('"{ms:,}",ir,"{a:,}"\n"{ms:,}",red,"{b:,}"'), TWO, True),
    "zeros in front": (rows("{a:05},{b:05}"), TWO, False),
    "ticks of another unit": (rows("{ms}0,{a}", head="Rate: 100 Hz\nTime,ir\n"), ONE, True),
    "a row for each sensor": (rows("{ms},{a},\n{ms},,{b}", head="ms,ir,red\n"), TWO, True),
    "readings without a label": (rows("{a}", "{a}\n72"), ONE, False),
    "two bytes": (packets(lambda ms, v: f"{ms},{v[0] % 256},{v[0] // 256}", 1), ONE, True),
    "thousands in every row": (
        packets(lambda ms, v: f"{ms + 20_000:,}\t{v[0]:,}", 1, head="millis\tir\n"),
        ONE,
        True,
    ),
    "seconds and their fraction": (
        packets(lambda ms, v: f"{ms // 1000},{ms % 1000},{v[0]}", 1, head="secs,ms,ir\n"),
        ONE,
        True,
    ),
    "stamps that count samples": (rows("{i},{a}", head="fs,100\ntimestamp,ir\n"), ONE, True),
    "time from row to row": (rows("10000,{a}", head="delta_us,value\n"), ONE, True),
    "a rate for each sensor": (rows("{a}", head="ACC fs: 25 Hz\nPPG fs: 100 Hz\nPPG\n"), ONE, True),
    "JSON as it is pasted": (
        f'```json\n// run 3\n{{"fs": 100, "ir": {IR.tolist()},}}\n```',
        ONE,
        True,
    ),
    "JSON as Python prints it": (str({"fs": 100, "ok": True, "ir": IR.tolist()}), ONE, True),
    "JSON by time": (
        json.dumps({1741080600000 + 10 * i: int(a) for i, a in enumerate(IR)}),
        ONE,
        True,
    ),
    "tagged rows": (rows("{ms},PPG,{a}\n{ms},EDA,{c}", head="time,sensor,value\n"), ONE, True),
    "seldom tagged rows": (rows("{ms},PPG,{a}", "{ms},PPG,{a}\n{ms},HR,72"), ONE, True),
    "rows tagged by number": (rows("{ms},1,{a}\n{ms},4,{b}"), TWO, True),
    "a flag at beats": (rows("{ms},-,{a}", "{ms},beat,{a}"), ONE, True),
    "JSON list": (json.dumps(IR.tolist(), indent=1), ONE, False),
    "JSON series": (json.dumps({"fs": 100, "ir": IR.tolist(), "red": RED.tolist()}), TWO, True),
    "JSON by pandas": (json.dumps({"ppg": dict(enumerate(IR.tolist()))}), ONE, False),
    "JSON rows": (json.dumps(np.c_[TIME, TWO].tolist()), TWO, True),
    "JSON packets": (
        json.dumps({"data": items(lambda t, v: {"ppg": {"Samples": v[:, 0].tolist(), "Time": t}})}),
        ONE,
        True,
    ),
    "JSON lines of frames": (
        "\n".join(map(json.dumps, items(lambda t, v: {"t": t, "ppg": v[:, :2].tolist()}))),
        TWO,
        True,
    ),
    "Sensor Logger": (
        "["
        + rows(
            '{{"sensor":"PPG","time":"17410806{ms:05}000000","v":"{a}"}},'
            '{{"sensor":"Barometer","time":"17410806{ms:05}000000","v":"{c}"}},'
        )[:-2]
        + "]",
        ONE,
        True,
    ),
    "a start time": (rows("{a},", head="1741080600,\n"), ONE, False),
    "a footer": (rows("{ms},{a}", foot="\nSamples: 1200\nMean,2500.1\nEnd of log 3\n"), ONE, True),
    "a second table": (rows("{ms},{a}", foot="Beats\nnumber,ms\n1,400\n2,1260\n"), ONE, True),
    "the rate in a footer": (rows("{a}", foot="Sample rate: 100 Hz\nCount\n1200\n"), ONE, True),
    "units under names": (
        rows("{ms}\t2\t{a}\t", head='"sep=\t"\nStamp\tGSR_Range\tPPG\t\nms\tno_units\tmV\t\n'),
        ONE,
        True,
    ),
    "four header rows": (
        rows("{ms},{c},{a}", head="S1,S1,S1\nTimestamp,GSR,PPG\nCAL,CAL,CAL\nmSecs,kOhms,mVolts\n"),
        ONE,
        True,
    ),
    "the rate in a column": (rows("{a},100", head="value,sampling_rate\n"), ONE, True),
    "AcqKnowledge": (
        rows(
            "{c}\t{a}\t",
            head="a.acq\n10 msec/sample\n2 channels\nRSP\nV\nPPG\nV\nCH1\tCH2\t\n1200\t1200\t\n",
        ),
        ONE,
        True,
    ),
    "LabChart": (
        rows("{s}\t{c}\t{a}", head="Interval=\t0.01 s\nChannelTitle=\tBelt\tPulse\n"),
        ONE,
        True,
    ),
    "a channel's name a line": (
        rows("{c},{a}", head="Channel 1: Belt\nChannel 2: PPG\n"),
        ONE,
        False,
    ),
    "LabVIEW": (rows("\t{a}\t{c}", head=LABVIEW), ONE, True),
    "OpenBCI": (
        rows(
            "{i}, {a}, 0.0, {clock}",
            head="%Sample Rate = 100 Hz\nSample Index, EXG Channel 0, Other, Timestamp\n",
        ),
        ONE,
        True,
    ),
    "ActiGraph": (
        rows("{a},{b},{c}", head="--- Created at 100 Hz  Filter Normal ---\nSerial: 7\nX,Y,Z\n"),
        THREE,
        True,
    ),
    "EmotiBit": (emotibit(), TWO, True),
    "Withings": (
        "date,type,format,frequency,duration,wearposition,signal\n"
        f'"2025-03-04 09:30:00",ECG,uV,100,12,"left wrist","{IR.tolist()}"\n',
        ONE,
        True,
    ),
    "Siemens": (siemens(IR), ONE, True),
    "Siemens with two leads": (siemens(LEADS.ravel()), LEADS, True),
    "CMRR": (
        "LogDataType = PULS\nSampleTime  = 4\n\nACQ_TIME_TICS  CHANNEL  VALUE  SIGNAL\n\n"
        + "".join(
            f"  {15639646 + 4 * i}  PULS  {a}\n"
            + f"  {15639647 + 4 * i}  PULS  2048  PULS_TRIGGER\n" * (i % 86 == 40)
            for i, a in enumerate(IR)
        ),
        ONE,
        True,
    ),
    "CMRR with leads in blocks": (
        "ACQ_TIME_TICS  CHANNEL  VALUE  SIGNAL\n\n"
        + "".join(
            f"  {15639646 + 4 * i}  ECG{lead + 1}  {TWO[i, lead]}\n"
            for start in range(0, N, 40)
            for lead in (0, 1)
            for i in range(start, start + 40)
        ),
        TWO,
        True,
    ),
    "Philips": (
        rows(
            "{b} {c}  {b} {c}  {a} {c}  0 0 0 0000",
            "{b} {c}  {b} {c}  {a} {c}  0 0 0 000A",
            head="## Release r32\n## -1071 377 0\n# v1raw v2raw  v1 v2  ppu resp  gx gy gz mark\n",
        ),
        ONE,
        False,
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_shape(read_text, shape):
    content, samples, tells_rate = SHAPES[shape]
    if not tells_rate:
        with pytest.raises(InputError, match="give --rate"):
            read_text(content, profile="pulse")
    recording = read_text(content, profile="pulse", rate_hz=None if tells_rate else 100)
    assert recording.rate_hz == 100
    np.testing.assert_array_equal(recording.samples, samples)


@pytest.mark.parametrize(
    "shape",
    ["labels in turn", "stamped labels", "one line", "a channel a line", "JSON series", "Siemens"],
)
def test_blocks_join_without_a_seam(read_text, monkeypatch, shape):
    monkeypatch.setattr(limits, "LINE_CHARACTERS", 2500)
    content, samples, _ = SHAPES[shape]
    np.testing.assert_array_equal(read_text(content, profile="pulse", rate_hz=100).samples, samples)


@pytest.mark.parametrize(
    ("line", "rate_hz"),
    [
        ("Messrate,512 Hertz", 512),
        ("Fréquence d'échantillonnage;512,5 hertz", 512.5),
        ("サンプルレート,512ヘルツ", 512),
        ("Sample interval: 4 ms", 250),
        ("dt = 0.004", 250),
        ("860 SPS", 860),
        ("Sample rate: 1,024 Hz", 1024),
        ("Frequency: 50 Hz\nSampling rate: 250", 250),
        ("Notch filter: 50 Hz", None),
        ("Heart rate: 72", None),
        ("RR interval: 800 ms", None),
        ("SampleTime = 2", None),
    ],
)
def test_the_rate_under_other_words(read_text, line, rate_hz):
    content = f"{line}\nEinheit,µV\n\n" + joined(MICROVOLTS, "\n").replace(".", ",")
    if rate_hz is None:
        with pytest.raises(InputError, match="give --rate"):
            read_text(content)
    else:
        recording = read_text(content)
        assert recording.rate_hz == rate_hz
        np.testing.assert_allclose(recording.samples[:, 0], MICROVOLTS)


def test_each_column_has_its_own_decimal_mark(read_text):
    cells = (f"{t:.3f};{v / 100:.4f}" for t, v in zip(TIME + 1, MICROVOLTS, strict=True))
    recording = read_text("\n".join(re.sub(r"\.(\d+)$", r",\1", cell) for cell in cells))
    assert recording.rate_hz == 100
    np.testing.assert_allclose(recording.samples[:, 0], MICROVOLTS / 100, atol=1e-4)


def test_commas_may_part_the_cells_and_mark_decimals(read_text):
    cells = (f"{10 * i},{volts:.3f}".replace(".", ",") for i, volts in enumerate(MICROVOLTS))
    recording = read_text("ms,ecg\n" + "\n".join(cells))
    assert (recording.rate_hz, recording.columns) == (100, ("ecg",))
    np.testing.assert_allclose(recording.samples[:, 0], MICROVOLTS)


def test_axes_belong_to_the_sensor_named_before_them(read_text):
    content = rows("Accel X: {a}, Y: {b} m/s^2\nGyro X: {c}, Y: {a} rad/s\nTemperature: 25 degC\n")
    recording = read_text(content, rate_hz=100, profile="imu")
    assert recording.columns == ("Accel X", "Accel Y", "Gyro X", "Gyro Y")
    np.testing.assert_array_equal(recording.samples, np.c_[THREE, IR])


def test_a_lost_line_does_not_shift_the_other_channel(read_text):
    lines = rows("IR: {a}\nRed: {b}").splitlines()
    samples = read_text("\n".join(lines[:601] + lines[602:]), rate_hz=100).samples
    assert np.argwhere(np.isnan(samples)).tolist() == [[300, 1]]
    np.testing.assert_array_equal(samples[301:], TWO[301:])


def test_a_list_of_readings_is_refused_as_such(read_text):
    with pytest.raises(InputError, match="rows come at 1 Hz, like heart rates"):
        read_text(rows("{i},{c}", head="time (s),activity\n"), profile="imu")
    with pytest.raises(InputError, match="intervals of beats, not a waveform"):
        read_text(rows("{c}", head="RR (ms)\n"))


def test_decimals_that_a_spreadsheet_split_off_are_no_channel(read_text):
    recording = read_text(joined(MICROVOLTS, "\n").replace(".", ";"), rate_hz=100)
    np.testing.assert_array_equal(recording.samples[:, 0], np.trunc(MICROVOLTS))


@pytest.mark.parametrize("lost", ["", "6000" + ",nan" * 20])
def test_a_lost_packet_is_a_gap(read_text, lost):
    lines = packets(lambda ms, v: f"{ms},{joined(v)}").splitlines()
    samples = read_text("\n".join([*lines[:30], lost, *lines[31:]])).samples[:, 0]
    np.testing.assert_array_equal(samples, np.where(np.arange(N) // 20 == 30, np.nan, IR))


def test_bids_takes_rate_and_names_from_the_file_beside(tmp_path):
    header = {"SamplingFrequency": 100.0, "StartTime": -2, "Columns": ["respiratory", "cardiac"]}
    (tmp_path / "a_physio.json").write_text(json.dumps(header, indent=2))
    (tmp_path / "a_physio.tsv.gz").write_bytes(gzip.compress(rows("{c}\t{a}").encode()))
    recording = read(tmp_path / "a_physio.tsv.gz", profile="pulse")
    assert (recording.rate_hz, recording.columns) == (100, ("cardiac",))


@pytest.mark.parametrize(
    ("content", "samples", "rate_hz"),
    [
        (rows("{a}\n{b}"), TWO, 100),
        (joined(THREE), THREE, 100),
        (rows("{ms},{a}\n{ms},{b}"), TWO, None),
    ],
    ids=["lines", "one line", "stamped"],
)
def test_signals_that_take_turns_are_refused_with_advice_that_works(
    read_text, content, samples, rate_hz
):
    with pytest.raises(InputError, match="signals that take turns") as refusal:
        read_text(content, rate_hz=rate_hz)
    apart, together = re.findall(r"--columns (\S+)", str(refusal.value))
    recording = read_text(content, rate_hz=rate_hz, columns=apart)
    assert recording.rate_hz == 100
    np.testing.assert_array_equal(recording.samples, samples)
    assert len(read_text(content, rate_hz=200, columns=together).samples) >= samples.size


@pytest.mark.parametrize("rate_hz", [100, 120, 150, 200, 250, 500])
@pytest.mark.parametrize("mains_hz", [50, 49.97, 60])
def test_hum_is_not_taken_for_signals_in_turn(read_text, rate_hz, mains_hz):
    hummed = np.round(IR + 2000 * np.sin(2 * np.pi * mains_hz * np.arange(N) / rate_hz + 1))
    assert len(read_text(joined(hummed, "\n"), rate_hz=rate_hz).samples) == N


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (rows("{a:X}"), "no decimal numbers|do not fit"),
        (rows("{a}") + rows("<lost>_{a}_{b}")[:9000], "do not fit its table .* line 1,201"),
        ('{"ir":\n[1, 2,, 3]}', "JSON is damaged"),
        (f'2025-03-04 09:30:00,"{IR.tolist()}"\n' * 2, "choose with --columns"),
        (joined(TWO.reshape(-1, 25, 2).transpose(0, 2, 1), "\n"), "turns in blocks of 25"),
        (f'{{"ir": {IR.tolist()} "fs": 100}}', "JSON is damaged"),
        (packets(lambda ms, v: v.astype("<i2").tobytes().hex("-")), "raw bytes in hexadecimal"),
        (joined(np.delete(TWO, range(15, 2 * N, 46)), "\n"), "2 signals that take turns"),
        (joined(np.c_[IR, IR * 9 // 10 + 250], "\n"), "2 signals that take turns"),
    ],
    ids=[
        "bare hexadecimal",
        "another layout",
        "JSON",
        "two recordings",
        "blocks",
        "one line",
        "bytes",
        "turns with lost lines",
        "turns at one level",
    ],
)
def test_what_is_not_understood_is_refused(read_text, content, cause):
    with pytest.raises(InputError, match=cause):
        read_text(content, rate_hz=100)


def test_what_is_left_out_is_said(read_text):
    notes = read_text(rows("IR: {a}", head="MAX30102 ready\n"), rate_hz=100).notes
    assert "left out 1 stray number, labelled 'MAX'" in notes
    lines = rows("{ms},{a}\n" * 9).splitlines()[::10]
    lines[701] += ",72"
    notes = read_text("\n".join(lines * 1)).notes
    assert "left out the surplus numbers of 1 line, from line 702" in notes
