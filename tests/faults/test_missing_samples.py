"""Missing samples become gaps, and cost only the beats around them."""

import numpy as np
import pytest

from tests.faults.signals import (
    PROFILES,
    WITH_HEART,
    assert_recovers,
    at,
    interval_errors,
    record,
    run,
    select,
)


@pytest.mark.parametrize(
    ("start_s", "length_s"),
    [(0, 0), (30.3, 0.07), (30.3, 7.7)],
    ids=["first sample", "just too long to bridge", "dropout"],
)
@pytest.mark.parametrize("profile", PROFILES)
def test_missing_samples_are_one_gap_that_no_interval_spans(profile, start_s, length_s):
    made = record(profile, 90, seed=17)
    first, count = at(made, start_s), max(1, at(made, length_s))
    made.samples[first : first + count] = np.nan
    events = run(profile, made)
    (gap,) = select(events, "gap")
    assert gap.t_ms == pytest.approx(1000 * first / made.rate_hz, abs=0.5)
    assert gap.duration_ms == pytest.approx(1000 * count / made.rate_hz, abs=0.5)
    for event in events:
        if event.interval_ms:
            assert not event.t_ms - event.interval_ms < gap.t_ms + gap.duration_ms / 2 < event.t_ms
    assert not select(events, "apnoea")
    assert_recovers(profile, events, made, start_s + length_s)


@pytest.mark.parametrize("length_s", [1, 2])
@pytest.mark.parametrize("profile", [name for name in WITH_HEART if name != "speckle"])
def test_no_interval_beside_a_dropout_is_wrong_wherever_it_falls(profile, length_s):
    made = record(profile, 45, seed=0)
    for start_s in np.arange(30, 31, 0.1):
        samples = made.samples.copy()
        samples[at(made, start_s) : at(made, start_s + length_s)] = np.nan
        errors = interval_errors(run(profile, made, samples), "beat", made.beats_s, 25)
        assert len(errors) >= 8
        assert errors.max() < 0.05
