import json
import shlex

import numpy as np
import pytest

from microbeat import paths
from microbeat.cli import main
from microbeat.parity import storage
from microbeat.simulate import simulate
from tests.parity.device_copy import plant, use_copy


def test_vectors_random_cases_and_a_users_own_files_are_all_checked(tmp_path, capsys):
    np.savetxt(tmp_path / "mine.csv", simulate("ecg", seconds=8, rate_hz=200).samples, fmt="%d")
    (tmp_path / "own.toml").write_bytes((paths.PROFILES / "ecg.toml").read_bytes())
    command = ["verify", str(tmp_path / "mine.csv"), "-p", str(tmp_path / "own.toml")]
    assert main([*command, "--rate", "200", "--cases", "2"]) == 0
    output = capsys.readouterr().out
    for part in ("vector camera", "vector piezo", "random own 2", "mine.csv: 1,600 x 1"):
        assert part in output


def test_a_mismatch_is_saved_small_and_can_be_repeated(monkeypatch, tmp_path, capsys):
    with monkeypatch.context() as broken:
        plant(use_copy(broken, tmp_path), "bandpass", "if m[2] > 0:\n m[s[_SINK]] += 1")
        assert main(["verify", "--save", str(tmp_path)]) == 1
        *_, finding, advice = capsys.readouterr().out.splitlines()
        assert "stage bandpass" in finding
        again = shlex.split(advice.partition("microbeat ")[2])
        saved = storage.load(tmp_path / "mismatch-1.json")
        assert len(saved.counts) <= saved.hop
        assert main(again) == 1
    assert main(again) == 0


@pytest.mark.parametrize("target", ["host", "micropython"])
def test_a_wrong_vector_fails(tmp_path, capsys, target):
    fields = json.loads((paths.VECTORS / "ecg.json").read_text())
    fields["streams"][2]["hops"][9][0] += 1
    (tmp_path / "v.json").write_text(json.dumps(fields))
    assert main(["verify", "--target", target, "--vector", str(tmp_path / "v.json")]) == 1
    assert "hop 9" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "not a test vector"),
        ("[]", "not a test vector"),
        ('{"version": 1, "kind": "pipeline"}', "not a test vector"),
        ('{"version": 2}', "needs a newer microbeat"),
    ],
)
def test_a_bad_vector_gets_one_line(tmp_path, capsys, text, cause):
    (tmp_path / "v.json").write_text(text)
    assert main(["verify", "--vector", str(tmp_path / "v.json")]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--target picco", "unknown target"),
        ("--profile eeg", "unknown profile"),
        ("--rate 100", "none is given"),
        ("--cases -1", "negative"),
        ("--vector absent.json", "cannot read"),
    ],
)
def test_a_bad_argument_gets_one_line(capsys, words, cause):
    assert main(["verify", *words.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
