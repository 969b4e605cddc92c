import contextlib
import io
import re
from functools import partial
from itertools import pairwise
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from microbeat import paths
from microbeat.errors import InputError, MicrobeatError
from microbeat.link.capture import is_capture, read_capture
from microbeat.link.dashboard import Dashboard
from microbeat.link.decoder import MAX_LINE_BYTES, Decoder, Started, Text
from microbeat.link.lines import Finding, parse_line
from microbeat.link.listener import Listener
from tests.host.link.wire_lines import HEADER, beat, checksum, line, run_of

SAMPLE = (paths.SPECS / "capture-v1.txt").read_bytes()


def decode(*pieces):
    decoder = Decoder()
    messages = [message for piece in pieces for message in decoder.feed(piece)] + decoder.end()
    return [content for content, _ in messages], decoder


def seconds(contents):
    return [content.record[1] for content in contents if isinstance(content, Finding)]


def test_the_specs_examples_are_valid():
    assert checksum(b"123456789") == 0x29B1
    examples = re.findall(rb"^ *(\$.*\S)", (paths.SPECS / "wire.md").read_bytes(), re.MULTILINE)
    assert len(examples) >= 6
    assert all(parse_line(example).content for example in examples)


@given(st.lists(st.integers(0, len(SAMPLE)), max_size=30))
@settings(max_examples=30)
def test_splitting_changes_nothing(cuts):
    edges = [0, *sorted(cuts), len(SAMPLE)]
    pieces = [SAMPLE[start:end] for start, end in pairwise(edges)]
    assert decode(*pieces)[0] == decode(SAMPLE)[0]


def test_no_flipped_bit_or_lost_byte_changes_an_event():
    whole = [content for content in decode(run_of(3))[0] if isinstance(content, Finding)]
    middle = beat(2)
    for at in range(len(middle) - 2):
        flips = [bytes([middle[at] ^ 1 << bit]) for bit in range(8)]
        for damage in [b"", *flips]:
            contents, decoder = decode(
                run_of(1) + middle[:at] + damage + middle[at + 1 :] + beat(3)
            )
            assert [c for c in contents if isinstance(c, Finding)] == [whole[0], whole[2]]
            assert decoder.lost == 1


def test_a_reset_in_mid_line_begins_a_new_run():
    for at in range(1, len(beat(3)) - 2):
        contents, decoder = decode(run_of(2) + beat(3)[:at] + run_of(1))
        assert seconds(contents) == [1, 2, 1]
        assert contents.count(Started(from_the_beginning=True)) == 2
        assert (decoder.damaged, decoder.lost) == (1, 0)


def test_a_restart_is_seen_even_if_its_first_lines_are_lost():
    contents, _ = decode(run_of(5) + beat(2))
    assert contents[-2] == Started(from_the_beginning=False)


def test_a_lost_line_end_loses_nothing():
    assert seconds(decode(run_of(3).replace(b"\r\n", b""))[0]) == [1, 2, 3]


def test_other_output_is_passed_on_without_control_codes():
    contents, decoder = decode(b"\x1b[2JTraceback\x07\r\n" + run_of(1))
    assert (contents[0], decoder.damaged) == (Text("[2JTraceback"), 0)


def test_later_kinds_and_fields_are_passed_over():
    later = line(1, "battery volts=3.9") + line(2, "beat t_ms=2000.0 colour=red quality=90")
    contents, decoder = decode(run_of(0) + later)
    assert (seconds(contents), decoder.lost, decoder.damaged) == ([2], 0, 0)


def test_another_version_is_refused_by_name():
    with pytest.raises(InputError, match="speaks wire protocol 2 and this microbeat 1"):
        decode(line(0, "header version=2"))


def test_an_endless_line_takes_no_memory():
    decoder = Decoder()
    for _ in range(100):
        assert decoder.feed(b"x" * 10_000) == []
    (message,) = decoder.end()
    assert len(message.source) == MAX_LINE_BYTES


_VALUES = st.sampled_from(
    [
        "",
        "0",
        "1",
        "2",
        "7",
        "-1",
        "0.0",
        "1.5",
        "-1.5",
        "250",
        "ok",
        "ecg",
        "%",
        "9" * 14,
        "9" * 99,
    ]
)
_NAMES = st.sampled_from(sorted({*re.findall(r"(\w+)=", SAMPLE.decode()), "part", "parts", "text"}))
_GOOD_BODIES = st.sampled_from(
    [
        HEADER,
        "beat t_ms=1.0",
        "gap t_ms=1.0",
        "status t_ms=1.0 state=ok",
        "lost frame=0 frames=1",
        "profile part=0 parts=1 text=x",
        "error",
    ]
)
_BODIES = st.builds(
    lambda body, fields: " ".join([body, *map("=".join, fields)]),
    _GOOD_BODIES,
    st.lists(st.tuples(_NAMES, _VALUES), max_size=3),
) | st.builds("raw frame={} {}".format, _VALUES, st.text("0123456789-, ", max_size=16))
_STREAMS = st.lists(
    st.binary(max_size=40) | st.builds(line, st.integers(0, 20) | st.just(2**30 - 1), _BODIES),
    max_size=8,
).map(b"".join)


@given(_STREAMS)
@settings(max_examples=400)
def test_any_bytes_give_a_result_or_a_clear_error(data):
    """Many of the lines have a right checksum, so that nonsense gets past it."""
    is_capture(data)
    for stream in (data, run_of(0) + data):
        with contextlib.suppress(InputError):
            decoder = Decoder()
            read = partial(decoder.feed, stream + b"\n")
            listener = Listener(SimpleNamespace(port="", decoder=decoder, trouble=None, read=read))
            dashboard = Dashboard(listener)
            dashboard.take(listener.read())
            dashboard.render(80)
        try:
            read_capture(io.BytesIO(stream))
        except MicrobeatError as error:
            assert "\n" not in str(error)  # noqa: PT017
