"""Rates from clocks, jitter, and dropouts."""

import numpy as np
import pytest

from microbeat.errors import InputError

N = 3000
RNG = np.random.default_rng(0)
VALUES = RNG.integers(-500, 500, N)
INDEX = np.arange(N)


def stamped(stamps, values=VALUES, header="timestamp,value\n", form=""):
    return header + "".join(f"{t:{form}},{v}\n" for t, v in zip(stamps, values, strict=True))


def missing(recording):
    return np.flatnonzero(np.isnan(recording.samples[:, 0])).tolist()


@pytest.mark.parametrize("per_second", [1, 1e3, 1e6, 1e9])
@pytest.mark.parametrize("start_s", [0, 1_747_670_844])
@pytest.mark.parametrize("rate_hz", [25, 172.16, 1000])
def test_unit_is_inferred(read_text, per_second, start_s, rate_hz):
    stamps = (start_s + INDEX / rate_hz) * per_second
    recording = read_text(stamped(stamps, form=".6f" if per_second == 1 else ".0f"))
    assert recording.rate_hz == rate_hz
    np.testing.assert_array_equal(recording.samples[:, 0], VALUES)


def test_dates_in_whole_seconds(read_text):
    stamps = [f"2025-01-02 10:00:{(index + 30) // 100:02}" for index in INDEX]
    recording = read_text(stamped(stamps, abs(VALUES), header=""))
    assert recording.rate_hz == 100
    np.testing.assert_array_equal(recording.samples[:, 0], abs(VALUES))


def test_a_column_that_counts_by_one_is_not_taken_for_a_clock(read_text):
    with pytest.raises(InputError, match="counts by one, so it gives no rate; give --rate"):
        read_text(stamped(INDEX + 5000, header=""))


def test_spreadsheet_days(read_text):
    assert read_text(stamped(45_700.5 + INDEX / 50 / 86_400, form=".11f")).rate_hz == 50


def test_unclear_unit_names_both_readings_and_the_flag(read_text):
    content = stamped(INDEX * 125)
    with pytest.raises(InputError, match=r"8 Hz if in milli.*8000 Hz if in micro.*--rate"):
        read_text(content)
    assert not any("warning" in note for note in read_text(content, rate_hz=8).notes)
    assert read_text(content.replace("timestamp", "timeMs")).rate_hz == 8


def test_a_contradicting_rate_is_used_with_a_warning(read_text):
    recording = read_text(stamped(INDEX * 4), rate_hz=200)
    assert recording.rate_hz == 200
    assert any("warning: --rate 200 contradicts" in n and "250 Hz" in n for n in recording.notes)


def test_the_clock_outweighs_a_wrong_header(read_text):
    recording = read_text("# sample rate: 50\n" + stamped(INDEX * 25))
    assert recording.rate_hz == 40
    assert any("warning: the header says 50 Hz" in note for note in recording.notes)


CLOCKS_MS = {
    "exact": (250, INDEX * 4.0),
    "rounded": (256, np.floor(INDEX * 1000 / 256)),
    "one tick a row": (976.5625, np.floor(INDEX * 1.024)),
    "slower than the rows": (2000, np.floor(INDEX / 2)),
    "jittered": (100, INDEX * 10 + RNG.uniform(-4, 4, N)),
    "out of order": (100, INDEX * 10 + RNG.normal(0, 6, N)),
    "late and caught up": (200, np.maximum.accumulate(INDEX * 5 + RNG.exponential(4, N))),
    "packets": (125, (INDEX // 20 + 1) * 160 + np.repeat(RNG.uniform(0, 30, N // 20), 20)),
    "stalled logger": (100, np.where((INDEX > 900) & (INDEX < 1100), 11_000, INDEX * 10.0)),
    "timer overflow": (250, (60_000 + INDEX * 4) % 65_536),
    "one damaged stamp": (250, np.where(INDEX == 700, 12, 50_000 + INDEX * 4)),
}


@pytest.mark.parametrize("kind", CLOCKS_MS)
def test_jitter_is_no_gap(read_text, kind):
    rate_hz, stamps = CLOCKS_MS[kind]
    recording = read_text(stamped(stamps, header="time_ms,value\n", form=".2f"))
    assert recording.rate_hz == pytest.approx(rate_hz, rel=2e-3)
    np.testing.assert_array_equal(recording.samples[:, 0], VALUES)


@pytest.mark.parametrize("kind", CLOCKS_MS)
def test_times_stay_true_after_a_dropout(read_text, kind):
    rate_hz, stamps = CLOCKS_MS[kind]
    kept = (INDEX < 1500) | (INDEX >= 1900)
    recording = read_text(stamped(stamps[kept], VALUES[kept], "time_ms,value\n", ".2f"))
    assert recording.rate_hz == pytest.approx(rate_hz, rel=2e-3)
    assert missing(recording)[0] == 1500
    assert len(missing(recording)) == pytest.approx(400, abs=0 if kind == "exact" else 2)
    np.testing.assert_array_equal(recording.samples[-1100:, 0], VALUES[-1100:])


@pytest.mark.parametrize("lost", [[700], [1, 2], [N - 2]])
def test_single_lost_rows(read_text, lost):
    recording = read_text(stamped(np.delete(INDEX * 4, lost), np.delete(VALUES, lost)))
    assert (recording.rate_hz, missing(recording)) == (250, lost)


@pytest.mark.parametrize("blank", [[700], [0, 1, 2], [N - 1], list(range(500, 900))])
@pytest.mark.parametrize("period_ms", [1, 4])
def test_blank_cells(read_text, blank, period_ms):
    values = ["" if index in blank else value for index, value in enumerate(VALUES)]
    recording = read_text(stamped(INDEX * period_ms, values))
    assert (len(recording.samples), missing(recording), recording.start_s) == (N, blank, 0)


@pytest.mark.parametrize("has_clock", [True, False])
def test_event_rows_are_no_gaps(read_text, has_clock):
    rows = [f"{4 * i},{v},0\n" + f"{4 * i - 9},,1\n" * (i % 200 == 9) for i, v in enumerate(VALUES)]
    lines = ("time_ms,x,beat_event\n" + "".join(rows)).splitlines(keepends=True)
    content = "".join(line if has_clock else line.partition(",")[2] for line in lines)
    np.testing.assert_array_equal(read_text(content, rate_hz=250).samples[:, 0], VALUES)


def test_a_clock_that_keeps_skipping_is_bridged(read_text):
    lost, wave = INDEX[20::20], np.sin(INDEX / 30)
    recording = read_text(stamped(np.delete(INDEX * 4, lost), np.delete(wave, lost)))
    assert recording.rate_hz == 250
    np.testing.assert_allclose(recording.samples[:, 0], wave, atol=1e-3)
    assert any("skips briefly 149 times" in note for note in recording.notes)


def test_only_the_first_row_of_a_packet_is_stamped(read_text):
    recording = read_text(stamped(["" if index % 10 else 4 * index for index in INDEX]))
    assert recording.rate_hz == 250
    np.testing.assert_array_equal(recording.samples[:, 0], VALUES)


def test_a_counter_shows_lost_rows(read_text):
    lost = [100, 101, 102]
    content = stamped(np.delete(INDEX % 16, lost), np.delete(VALUES, lost), "nSeq,value\n")
    assert missing(read_text(content, rate_hz=1000)) == lost


def test_a_wandering_pace_is_followed(read_text):
    times_s = np.cumsum(np.where(INDEX < N // 2, 0.0039, 0.0041)) - 0.0039
    recording = read_text(stamped(times_s, np.sin(20 * times_s), form=".6f"))
    even_s = np.arange(len(recording.samples)) / recording.rate_hz
    np.testing.assert_allclose(recording.samples[:, 0], np.sin(20 * even_s), atol=0.06)


def test_a_restart_is_marked(read_text):
    recording = read_text(stamped(INDEX % 1700 * 4))
    assert (recording.rate_hz, missing(recording)) == (250, [1700])
    assert any("jumps back 1 time" in note for note in recording.notes)


def test_a_jump_of_years_is_refused(read_text):
    with pytest.raises(InputError, match="too far for a dropout"):
        read_text(stamped(INDEX * 4 + (INDEX > 2000) * 10**12, header="time_ms,value\n"))


def test_a_fast_table_is_brought_down(read_text):
    times_s = np.arange(12_000) / 8000
    tones = np.sin(2 * np.pi * 5 * times_s) + np.sin(2 * np.pi * 1005 * times_s)
    recording = read_text(stamped(times_s, tones, "time (s),piezo\n", ".6f"))
    assert recording.rate_hz == 1000
    wanted = np.sin(2 * np.pi * 5 * times_s[::8])
    np.testing.assert_allclose(recording.samples[20:-20, 0], wanted[20:-20], atol=0.01)
