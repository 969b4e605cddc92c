import contextlib
import tomllib
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from microbeat.design import design
from microbeat.errors import ProfileError
from microbeat.profiles import load_profile, parse_profile, profile_names

ECG = load_profile("ecg").text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_copy_saved_on_windows_gives_the_same_plan(tmp_path, encoding):
    path = tmp_path / "mine.toml"
    path.write_text(ECG, encoding=encoding, newline="\r\n")
    assert design(path, 250, 1).id == design("ecg", 250, 1).id


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("version = 1", "version = 2", "needs a newer microbeat"),
        ("version = 1", "", "`version` is missing"),
        ("version = 1", "version =", "not valid TOML"),
        ("hop_s", "hop", "unknown option 'hop'"),
        ("low_hz = 7", "lo_hz = 7", "unknown option 'lo_hz'"),
        ("low_hz = 7", 'low_hz = "7"', "`low_hz` must be a number"),
        ("low_hz = 7", "low_hz = nan", "`low_hz` must be a number"),
        ('"bandpass"', '"notch"', "unknown kind 'notch'; there are: .*bandpass"),
        ('"bandpass"', '"builder"', "unknown kind 'builder'"),
        ('name = "beats"', 'name = "resample"', "is taken"),
        ('beats = "beats"', 'beats = "bandpass"', "must name a detector"),
        ('name = "beats"', 'name = "beats"\ninput = "later"', "`input` must be one of"),
        ('kind = "report"', 'kind = "select"', "the last stage"),
    ],
)
def test_a_mistake_is_named(old, new, cause):
    assert old in ECG
    with pytest.raises(ProfileError, match=cause):
        design(parse_profile(ECG.replace(old, new, 1), "mine"), 250, 1)


@settings(max_examples=200)
@given(st.integers(0, len(ECG)), st.integers(0, len(ECG)), st.binary(max_size=20))
def test_any_bytes_give_a_plan_or_a_clear_error(tmp_path, at, cut, junk):
    path = tmp_path / "mine.toml"
    path.write_bytes(ECG.encode()[:at] + junk + ECG.encode()[at + cut :])
    try:
        outcome = design(path, 250, 1).stage_names()[-1]
    except ProfileError as error:
        outcome = str(error)
    assert outcome in ("report", "describe") or ("mine" in outcome and "\n" not in outcome)


@settings(max_examples=40)
@given(st.data())
@pytest.mark.parametrize("name", profile_names())
def test_any_value_of_an_option_gives_a_plan_or_a_clear_error(name, data):
    profile = load_profile(name)
    stages = tomllib.loads(profile.text)["stage"]
    stage = data.draw(st.sampled_from(stages))
    names = st.sampled_from(["input", *(s.get("name", s["kind"]) for s in stages)])
    values = st.floats(0, 60) | st.integers(-1, 2000) | names | st.floats() | st.booleans()
    stage[data.draw(st.sampled_from([*stage, "input"]))] = data.draw(values)
    changed = replace(profile, text=repr(stages), stages=tuple(stages))
    with contextlib.suppress(ProfileError):
        plan = design(changed, profile.default_rate_hz, profile.default_channels)
        assert all(abs(word) < 2**30 for word in plan.words())
