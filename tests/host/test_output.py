import os

import pytest

from microbeat.errors import InputError
from microbeat.output import atomic_write, spreadsheet_safe


def write_and_fail(path):
    with atomic_write(path) as stream:
        stream.write("half")
        stream.flush()
        raise KeyboardInterrupt


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "out.txt"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_and_fail(path)
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("out.txt", "old")]


def test_a_link_is_written_through_and_the_mode_is_kept(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.write_text("old")
    real.chmod(0o600)
    link.symlink_to(real)
    with atomic_write(link, binary=True) as stream:
        stream.write(b"new")
    assert (link.is_symlink(), real.read_text(), real.stat().st_mode & 0o777) == (
        True,
        "new",
        0o600,
    )


@pytest.mark.parametrize("alias", [os.link, os.symlink])
def test_an_input_is_not_replaced_under_another_name(tmp_path, alias):
    (tmp_path / "in").write_text("samples")
    alias(tmp_path / "in", tmp_path / "out")
    with pytest.raises(InputError, match="would replace an input"):
        atomic_write(tmp_path / "out", [tmp_path / "in"]).__enter__()


@pytest.mark.parametrize(("name", "cause"), [(".", "is a folder"), ("no/out", "no folder")])
def test_impossible_outputs(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        atomic_write(tmp_path / name).__enter__()


def test_no_cell_becomes_a_formula():
    cells = ["=1+1", "\t@SUM(A1)", "-2+3", "+x", "ok", -2.5, None]
    wanted = ["'=1+1", "'\t@SUM(A1)", "'-2+3", "'+x", "ok", -2.5, None]
    assert [spreadsheet_safe(cell) for cell in cells] == wanted
