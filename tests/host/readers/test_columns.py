import numpy as np
import pytest

from microbeat.errors import InputError

N = 200
NOISE = np.random.default_rng(0).normal(size=(8, N)).round(4)
INDEX = np.arange(N)


def table(columns, header=True):
    rows = [",".join(map(str, row)) for row in zip(*columns.values(), strict=True)]
    return "\n".join([",".join(columns)] * header + rows)


def test_everything_but_the_axes_is_left_out_and_said(read_text):
    columns = {"n": INDEX, "t": INDEX * 10, "a": NOISE[0], "b": NOISE[1], "c": NOISE[2]}
    columns |= {"d": np.linalg.norm(NOISE[:3], axis=0), "e": INDEX // 50 % 2, "f": INDEX * 0}
    recording = read_text(table(columns, header=False))
    assert recording.columns == ("3", "4", "5")
    roles = "1 (counter), 2 (clock), 6 (magnitude), 7 (digital), 8 (constant)"
    assert any(roles in note for note in recording.notes)


def test_names_tell_what_is_no_signal(read_text):
    names = ["channel 0", "channel 1", "ambient", "Marker", "HR", "mag_x"]
    recording = read_text(table(dict(zip(names, NOISE, strict=False))), rate_hz=50)
    assert recording.columns == ("channel 0", "channel 1")


def test_a_signal_may_be_called_hr_or_be_flat(read_text):
    assert read_text(table({"timer": INDEX * 8.5, "hr": NOISE[0]})).columns == ("hr",)
    assert read_text(
        table({"timer": INDEX * 8.5, "hr": NOISE[0], "on": INDEX // 99 % 2})
    ).columns == ("hr",)
    assert read_text(table({"timer": INDEX * 8.5, "ecg": INDEX * 0})).columns == ("ecg",)


def test_the_profile_prefers_names_and_limits_the_count(read_text, profile_for):
    content = table(dict(zip(["Resp", "Red", "PLETH", "ecgLead2"], NOISE, strict=False)))

    def chosen(*profile):
        return read_text(content, rate_hz=50, profile=profile_for(*profile)).columns

    assert chosen(1, "ecg") == ("ecgLead2",)
    assert chosen(3, "pleth", "red") == ("Red", "PLETH")
    assert chosen(1, "pleth", "red") == ("PLETH",)
    with pytest.raises(InputError, match=r"4 columns could be .*1 Resp.* takes 3.*--columns"):
        chosen(3, "piezo")


def test_a_broken_clock_is_no_signal_and_a_creeping_sensor_no_clock(read_text):
    columns = {"time": NOISE[0], "S1": INDEX + NOISE[1], "T2": NOISE[2] - INDEX}
    assert read_text(table(columns), rate_hz=50).columns == ("S1", "T2")


def test_the_steadier_of_two_clocks_is_used(read_text):
    phone = INDEX * 20 + np.random.default_rng(1).integers(0, 15, N)
    recording = read_text(table({"phone time": phone, "sensor [ns]": INDEX * 2e7, "v": NOISE[0]}))
    assert any("column sensor [ns] (nanoseconds)" in note for note in recording.notes)


@pytest.mark.parametrize(
    "choice", ["acc y (g),ACC_X", "3,2", ["Acc Y", 2], [3, 2], " accy , accx "], ids=str
)
def test_columns_by_name_or_number(read_text, choice):
    content = table({"t": INDEX * 10, "Acc X (g)": NOISE[0], "Acc Y (g)": NOISE[1]})
    np.testing.assert_allclose(read_text(content, columns=choice).samples, NOISE[[1, 0]].T)


@pytest.mark.parametrize(
    ("choice", "cause"),
    [
        ("c", "no column 'c'; there are 1 a, 2 b"),
        ("0", "no column"),
        ("2-3", "no"),
        ("a,1", "once"),
    ],
)
def test_wrong_columns(read_text, choice, cause):
    with pytest.raises(InputError, match=cause):
        read_text(table({"a": NOISE[0], "b": NOISE[1]}), columns=choice, rate_hz=50)
