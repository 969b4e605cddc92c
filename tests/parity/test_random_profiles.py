"""Every profile that the designer accepts must work."""

from hypothesis import given, note, settings
from hypothesis import strategies as st

from tests.parity.random_profiles import check, draw

_EXAMPLES = 40


def test_a_random_profile_is_refused_in_one_line_or_runs_alike(record_property):
    outcomes = []

    @settings(max_examples=_EXAMPLES)
    @given(st.randoms())
    def refused_or_alike(random):
        drawn = draw(random)
        note(drawn.text)
        outcomes.append(check(drawn))

    refused_or_alike()
    accepted = sum(outcome is not None for outcome in outcomes)
    record_property("summary", f"{accepted} of {len(outcomes)} random profiles were accepted")
    assert len(outcomes) / 3 <= accepted < len(outcomes)
