import numpy as np
import pytest

from microbeat.errors import InputError
from microbeat.link.sketch import Sketch
from microbeat.profiles import load_profile
from microbeat.samples import MISSING

WAVE = np.rint(500 + 200 * np.sin(np.arange(700) / 9)).astype(int)


def frames(lines, columns=None, profile="ecg"):
    sketch = Sketch(100, columns, load_profile(profile))
    blocks = [sketch.take([line], 0)[0] for line in lines]
    return np.concatenate([block for block in blocks if block.size]).T.tolist()


@pytest.mark.parametrize(
    ("form", "columns"),
    [
        ("{x}", None),
        ("{x}.00", None),
        (">pulse:{x}", None),
        ("Signal = {x}", None),
        ("({x},)", None),
        ("{t}\t{x}", None),
        ("0 1023 7 {x}", None),
        ("a:{t}, b:{k}, c:{x}, ecg:{x}, e:{k}", None),
        ("low:{k} high:{x}", "HIGH"),
        ("{k};{x}", "2"),
        (" R[{k}] IR[{x}] G[0]", "ir"),
        ("S{x}", None),
        ("ECG[{x}] T[{t}]", None),
        ("b'{x}\\r\\n'", None),
        ("IR={x}, BPM=7{k}.50, Avg BPM=72", None),
        ('{{"t": {t}, "ecg": {x}}}', None),
    ],
)
def test_it_finds_the_signal_in_the_usual_forms(form, columns):
    lines = [form.format(x=x, t=10 * n + n % 2, k=n % 7) for n, x in enumerate(WAVE)]
    assert frames(["Starting up...", *lines], columns) == [WAVE.tolist()]


def test_a_title_line_names_the_columns():
    assert frames(["red,ir", *(f"{x},{-x}" for x in WAVE)], "ir") == [(-WAVE).tolist()]


def test_decimals_are_kept():
    assert frames(f"{x / 100:.2f}" for x in WAVE) == [WAVE.tolist()]
    (tiny,) = frames(repr(x * 1.234e-9) for x in WAVE.tolist())
    assert np.corrcoef(tiny, WAVE)[0, 1] > 0.9999


def test_a_damaged_line_is_a_lost_sample_and_other_text_is_none():
    odd = ["!", "nan", "ovf", "5 1", "1e99", "BPM: 72", "72 BPM", "3 s to go now", "a beat"]
    assert frames([*map(str, WAVE), *odd, "7"]) == [[*WAVE, *[MISSING] * 5, 7]]


def test_a_word_or_a_reading_beside_a_sample_does_not_lose_it():
    assert frames([*map(str, WAVE), "7 beat"]) == [[*WAVE, 7]]
    assert frames([*(f"IR: {x}" for x in WAVE), "BPM: 72, IR: 7"]) == [[*WAVE, 7]]


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (np.c_[WAVE, WAVE // 3 + 2000].reshape(-1, 1), "2 signals in turn"),
        (WAVE.reshape(-1, 2), "several samples each"),
    ],
)
def test_lines_that_are_no_frames_are_refused_unless_the_columns_are_given(lines, cause):
    texts = [",".join(map(str, line)) for line in lines]
    with pytest.raises(InputError, match=cause) as refusal:
        frames(texts)
    assert frames(texts, str(refusal.value).split()[-1]) == lines.T.tolist()


def test_a_jump_of_the_clock_is_a_gap():
    lines = [f"{10 * n},{x}" for n, x in enumerate(WAVE) if not 100 <= n < 200]
    assert frames(lines) == [[*WAVE[:100], *[MISSING] * 100, *WAVE[200:]]]


@pytest.mark.parametrize(("form", "rate_hz"), [("{x}", 97.0), ("{t},{x}", 100.0)])
def test_the_rate_comes_from_the_clock_or_else_the_pace_after_the_backlog(form, rate_hz):
    sketch = Sketch(None, None, None)
    for n, x in enumerate(WAVE):
        sketch.take([form.format(x=x, t=10 * n)], max(n - 80, 0) // 3 * 3 / 97)
    assert sketch.rate_hz == pytest.approx(rate_hz, abs=0.05)


@pytest.mark.parametrize(
    ("columns", "cause"), [(None, "at most 3 of the columns"), ("x", "no column 'x', only 1, 2")]
)
def test_columns_that_cannot_be_chosen_are_named(columns, cause):
    with pytest.raises(InputError, match=cause):
        frames((f"{x} {x} {x} {x}" for x in WAVE), columns)
