from pathlib import Path

import pytest

from microbeat.profiles import load_profile, profile_names
from microbeat.samples import COUNT_LIMIT
from tools import check_recordings, long_run

RECORDINGS = Path(__file__).parents[3] / "shared" / "recordings"


@pytest.mark.parametrize("name", profile_names())
def test_a_short_seeded_long_run(unix, name, capsys):
    assert long_run.main(["--samples", "300000", "--profile", name]) == 0, capsys.readouterr().out


def test_the_long_run_reaches_full_scale():
    counts = long_run.long_input(load_profile("ecg"), 250, 400_000, 0)
    assert (counts == COUNT_LIMIT - 1).mean() > 0.01
    assert (counts == -COUNT_LIMIT).mean() > 0.01


@pytest.mark.skipif(not RECORDINGS.is_dir(), reason="there is no folder of real recordings")
def test_real_recordings(unix):
    assert check_recordings.main([str(RECORDINGS), "--seconds=120", "--most=1"]) == 0
