"""Jobs for the correlate kernel, and their sums by shared_specs/stages/filters/correlate.md."""

from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st


class Job(NamedTuple):
    pattern: int
    signal: int
    terms: int
    stride: int
    count: int
    sink: int


@st.composite
def jobs(draw, most_terms):
    """A job and its bytes, which end with the last one that it needs."""
    pattern = draw(st.integers(0, 300))
    job = Job(
        pattern,
        signal=draw(st.just(pattern) | st.integers(0, 300)),
        terms=draw(st.integers(1, 9) | st.integers(1, most_terms)),
        stride=draw(st.integers(1, 8)),
        count=draw(st.integers(0, 6) | st.integers(0, 70)),
        sink=draw(st.integers(0, 300)),
    )
    size = job.terms + max(job.pattern, job.signal + max(0, job.count - 1) * job.stride)
    values = draw(st.sampled_from([range(-128, 128), [-128, 127], [-128], [-1, 0, 1]]))
    random = np.random.default_rng(draw(st.integers(0, 2**32 - 1)))
    return job, random.choice(values, size).astype(np.int8)


def expected_sums(job, data):
    wide = data.astype(np.int64)
    starts = job.signal + job.stride * np.arange(job.count)
    windows = wide[starts[:, None] + np.arange(job.terms)]
    return (windows @ wide[job.pattern : job.pattern + job.terms]).tolist()
