"""The text reader and the profile loader give a result or a clear error for any bytes."""

import traceback

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from microbeat.design import design
from microbeat.errors import InputError, ProfileError
from microbeat.paths import PROFILES
from microbeat.profiles import load_profile

TOKENS = [
    *",;\t| \n\r\"'#.-:=()[]{}eE\0",
    *("0", "1", "512", "1.5", "2,25", "1e999", "9" * 25, "nan", "time", "ms", "ecg", "µ", "٣", "²"),
    *("12:00:01.5", "2025-01-02 ", "99/99/99 ", " -> ", "fs=", "\n1,2\n2,3\n3,1\n", "\ufeff"),
]
TABLES = [
    "time_ms,x,y\n" + "".join(f"{4 * i},{i * 37 % 101},{i * 53 % 97 / 8}\n" for i in range(40)),
    "".join(f"01.02.2025 10:00:{i / 10:04.1f};{i * 37 % 101},5\n" for i in range(40)),
]
TOML_VALUES = [
    "0",
    "-1",
    "1e300",
    "1e-300",
    "nan",
    "inf",
    "9" * 30,
    "true",
    '""',
    "[]",
    "[1]",
    "{}",
]


@st.composite
def damaged(draw, originals):
    text = draw(st.sampled_from(originals))
    for _ in range(draw(st.integers(1, 6))):
        at = draw(st.integers(0, len(text)))
        text = text[:at] + draw(st.sampled_from(TOKENS)) + text[at + draw(st.integers(0, 12)) :]
    return text.encode(draw(st.sampled_from(["utf-8", "utf-8", "utf-16"])))


@st.composite
def with_another_value(draw, originals):
    lines = draw(st.sampled_from(originals)).splitlines()
    at = draw(st.sampled_from([index for index, line in enumerate(lines) if " = " in line]))
    lines[at] = f"{lines[at].partition(' = ')[0]} = {draw(st.sampled_from(TOML_VALUES))}"
    return "\n".join(lines).encode()


STAMPS = st.lists(st.one_of(st.integers(-3, 9), st.floats()), max_size=40).map(
    lambda steps: "time,x\n" + "".join(f"{sum(steps[:i])},{i % 7}\n" for i in range(len(steps)))
)
SOUP = st.lists(st.sampled_from(TOKENS), max_size=60).map("".join)
SHIPPED = [path.read_text(encoding="utf-8") for path in sorted(PROFILES.glob("*.toml"))]


def one_line(error):
    return 0 < len(str(error).splitlines()) == 1


@settings(max_examples=300)
@given(
    content=st.one_of(st.binary(max_size=200), SOUP, STAMPS, damaged(TABLES)),
    rate_hz=st.sampled_from([None, 250]),
)
def test_text_reader(read_text, content, rate_hz):
    try:
        recording = read_text(content, rate_hz=rate_hz)
    except InputError as error:
        refusal = error
    else:
        assert recording.samples.shape[1] == len(recording.columns) > 0
        assert len(recording.samples) > 0
        assert not np.isinf(recording.samples).any()
        assert 0 < recording.rate_hz <= 2000
        return
    assert one_line(refusal)
    # The catch-all for damaged binary files must not hide a fault of the text reader.
    frames = traceback.extract_tb(refusal.__cause__ and refusal.__cause__.__traceback__)
    assert not any(frame.name == "parse_text" or "assemble" in frame.filename for frame in frames)


@settings(max_examples=120)
@given(content=st.one_of(st.binary(max_size=200), damaged(SHIPPED), with_another_value(SHIPPED)))
def test_profile_loader(tmp_path, content):
    (tmp_path / "own.toml").write_bytes(content)
    try:
        profile = load_profile(tmp_path / "own.toml")
        assert design(profile, profile.default_rate_hz, profile.default_channels).steps
        return
    except (ProfileError, InputError) as error:
        refusal = error
    assert one_line(refusal)
