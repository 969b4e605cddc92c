import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from microbeat import Stream, process
from microbeat.errors import InputError
from microbeat.profiles import load_profile, profile_names
from microbeat.samples import MISSING
from microbeat.simulate import simulate
from microbeat.targets import frame_sums


def recording(name, seconds=40):
    profile = load_profile(name)
    made = simulate(profile.signal, seconds=seconds, rate_hz=profile.default_rate_hz)
    counts = made.samples
    if counts.ndim == 3:
        counts = frame_sums(counts, made.rate_hz, "host")
    samples = counts.reshape(len(counts), -1).astype(float)
    samples[len(samples) // 2 :][: round(made.rate_hz)] = np.nan
    return samples, made.rate_hz


def streamed(stream, blocks):
    return [event for block in blocks for event in stream.feed(block)] + stream.finish()


@pytest.mark.parametrize("name", profile_names())
def test_any_split_gives_the_events_of_process(name):
    samples, rate_hz = recording(name)
    expected = process(samples, rate_hz, name)
    assert {"gap", "status"} < {event.kind for event in expected}

    @settings(max_examples=10)
    @given(st.lists(st.integers(0, len(samples)), max_size=30))
    def check(cuts):
        stream = Stream(rate_hz, name, samples.shape[1])
        assert streamed(stream, np.split(samples, sorted(cuts))) == expected

    check()


@pytest.mark.parametrize("target", ["native", "micropython"])
def test_two_streams_and_a_process_do_not_disturb_each_other(target):
    samples, rate_hz = recording("ecg")
    streams, found = [Stream(rate_hz, "ecg", target=target) for _ in range(2)], ([], [])
    for block in np.array_split(samples, 7):
        found[0].extend(streams[0].feed(block))
        process(block, 100, "breath", target)
        found[1].extend(streams[1].feed(-block))
    assert found[0] + streams[0].finish() == process(samples, rate_hz, "ecg")
    assert found[1] + streams[1].finish() == process(-samples, rate_hz, "ecg")


def test_it_takes_single_numbers_single_frames_and_missing_counts():
    samples, rate_hz = recording("ecg", 12)
    counts = np.nan_to_num(samples, nan=MISSING).astype(np.int32)
    assert streamed(Stream(rate_hz, "ecg"), counts[:, 0].tolist()) == process(
        samples, rate_hz, "ecg"
    )
    pairs = np.hstack([samples, -samples])
    assert streamed(Stream(rate_hz, "ecg", 2), [[], *pairs]) == process(pairs, rate_hz, "ecg")


def test_it_takes_the_ranges():
    samples, rate_hz = recording("ecg")
    events = streamed(Stream(rate_hz, "ecg", heart_rate=(120, 300)), [samples])
    assert events == process(samples, rate_hz, "ecg", heart_rate=(120, 300))


def test_its_memory_does_not_grow():
    samples, rate_hz = recording("ecg")
    stream = Stream(rate_hz, "ecg")
    tracemalloc.start()
    for _ in range(100):
        stream.feed(samples)
    kept_bytes = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert kept_bytes < samples.nbytes


@pytest.mark.parametrize(
    ("block", "cause"),
    [
        ([[1, 0.5]], "whole counts .* not 0.5"),
        ([[2**24, 0]], "not 16777216"),
        ([1, 2, 3], r"shape \(frames, 2\)"),
        ([["a", "b"]], "real numbers"),
    ],
)
def test_a_refused_block_is_named_and_leaves_no_trace(block, cause):
    stream, pairs = Stream(250, "ecg", 2), np.zeros((499, 2))
    with pytest.raises(InputError, match=cause):
        stream.feed(block)
    assert streamed(stream, [pairs]) == process(pairs, 250, "ecg")
    with pytest.raises(InputError, match="has ended"):
        stream.feed(pairs)
