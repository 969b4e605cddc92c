import re
from dataclasses import replace

import pytest

from microbeat import api
from microbeat.cli import main
from microbeat.profiles import load_profile, profile_names


@pytest.mark.parametrize("profile", profile_names())
def test_the_demo_shows_rates_beside_the_truth(unix, capsys, profile):
    assert main(["demo", "--profile", profile]) == 0
    out = capsys.readouterr().out
    assert "synthetic" in out
    assert "reference agrees" in out
    rate, true = re.search(r"112 s +([\d.]+) +([\d.]+)", out).groups()
    assert float(rate) == pytest.approx(float(true), rel=0.1)


def test_a_target_that_differs_fails_the_demo(unix, capsys, monkeypatch):
    real = api.process

    def spoiled(samples, rate_hz, profile, target="host", **options):
        events = real(samples, rate_hz, profile, target, **options)
        if target != "host":
            events[20] = replace(events[20], t_ms=events[20].t_ms + 0.1)
        return events

    monkeypatch.setattr(api, "process", spoiled)
    assert main(["demo", "--profile", "ecg"]) == 1
    assert "reference differs" in capsys.readouterr().out


def test_the_demo_refuses_to_compare_the_host_with_itself(capsys):
    assert main(["demo", "--target", "host"]) == 2
    assert "cannot be host" in capsys.readouterr().err


def test_a_profile_must_say_what_to_simulate(tmp_path, capsys):
    path = tmp_path / "mine.toml"
    path.write_text(re.sub(r"(?m)^signal = .*", "", load_profile("ecg").text))
    assert main(["demo", "--profile", str(path)]) == 2
    assert "set its `signal`" in capsys.readouterr().err
