"""Missing samples become gaps, and cost only the beats around them."""

import numpy as np
import pytest

from tests.faults.signals import PROFILES, assert_recovers, at, record, run, select


@pytest.mark.parametrize(
    ("start_s", "length_s"),
    [(0, 0), (30.3, 0), (30.3, 7.7)],
    ids=["first sample", "one sample", "dropout"],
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
