import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from microbeat import process
from microbeat.errors import InputError, ProfileError
from microbeat.samples import COUNT_LIMIT, MISSING, to_counts

WAVE = np.sin(np.arange(500) / 7)


@pytest.mark.parametrize("dtype", [np.int16, np.int64, np.float32])
def test_whole_counts_pass_unchanged(dtype):
    counts = np.array([[-300, 5], [12_000, 5], [7, 6]])
    assert np.array_equal(to_counts(counts.astype(dtype)), counts)


@pytest.mark.parametrize("unit", [2.0**-40, 2.0**-3, 2.0**900])
def test_the_unit_of_floats_does_not_matter(unit):
    assert np.array_equal(to_counts(WAVE * unit), to_counts(WAVE))
    assert 2**21 <= np.abs(to_counts(WAVE * unit)).max() <= 2**22


def test_a_wild_outlier_does_not_flatten_the_signal():
    spoiled = WAVE.copy()
    spoiled[100] = 1e30
    assert np.ptp(to_counts(spoiled)[200:]) >= 1024


def test_a_lost_value_takes_its_whole_frame():
    masked = np.ma.masked_equal([[1, 2], [3, -1], [5, 6]], -1)
    expected = [[1, 2], [MISSING, MISSING], [5, 6]]
    assert to_counts(masked).tolist() == expected
    assert to_counts([[1, 2], [None, 4], [5, 6]]).tolist() == expected
    assert to_counts([[1, 2], [3, np.inf], [5, 6]]).tolist() == expected


@given(
    st.sampled_from(["f8", "f4", "f2", "i8", "u8"]).flatmap(
        lambda t: arrays(t, array_shapes(max_dims=2))
    )
)
def test_any_numbers_become_counts_in_range(samples):
    counts = to_counts(samples)
    assert (((counts >= -COUNT_LIMIT) & (counts < COUNT_LIMIT)) | (counts == MISSING)).all()


@pytest.mark.parametrize(
    ("samples", "rate_hz", "profile", "error", "cause"),
    [
        ([], 250, "ecg", InputError, "no samples"),
        ([[1, 2], [3]], 250, "ecg", InputError, "equal length"),
        (["1", "2"], 250, "ecg", InputError, "real numbers"),
        ([1j], 250, "ecg", InputError, "real numbers"),
        (5, 250, "ecg", InputError, "shape"),
        (np.zeros((9, 4, 4)), 250, "ecg", InputError, "shape"),
        (np.zeros((2, 900)), 250, "piezo", InputError, "transposed"),
        (np.zeros((900, 7)), 104, "imu", ProfileError, "1 to 6 channels, not 7"),
        (WAVE, 0, "ecg", InputError, "impossible"),
        (WAVE, float("nan"), "ecg", InputError, "impossible"),
        (WAVE, 2001, "ecg", InputError, "at most 2000 Hz"),
        (WAVE, "250", "ecg", InputError, "number of hertz"),
        (WAVE, 250, "ekg", ProfileError, "unknown profile 'ekg'"),
        (WAVE, 250, None, ProfileError, "a name or a path"),
    ],
)
def test_bad_arguments_get_one_line_with_the_cause(samples, rate_hz, profile, error, cause):
    with pytest.raises(error, match=cause) as caught:
        process(samples, rate_hz, profile)
    assert "\n" not in str(caught.value)


def test_one_sample_or_none_present_gives_no_beat():
    assert process([5], 250, "ecg") == []
    events = process(np.full(1000, np.nan), 250, "piezo")
    assert [event.duration_ms for event in events if event.kind == "gap"] == [4000]
    assert {event.kind for event in events} == {"gap", "status"}
