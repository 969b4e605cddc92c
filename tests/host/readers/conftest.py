import pytest

from microbeat.profiles import parse_profile
from microbeat.readers import read


@pytest.fixture
def read_text(tmp_path):
    def write_and_read(content, **options):
        path = tmp_path / "log.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read(path, **options)

    return write_and_read


@pytest.fixture
def profile_for():
    def make(channels, *hints):
        text = f"version = 1\nmax_channels = {channels}\ncolumn_hints = {list(hints)}\n"
        return parse_profile(text + '[[stage]]\nkind = "report"', "made")

    return make
