"""Writes package.json, from which `mpremote mip install` learns the device package's files,
and ubeat/sources.py, from which a board so installed learns where each stage is.

python tools/make_package.py
"""

import json
from pathlib import Path

from microbeat import __version__
from microbeat.declarations.names import device_sources

ROOT = Path(__file__).resolve().parents[1]


def package_json() -> str:
    device = ROOT / "device"
    paths = sorted(path.relative_to(device).as_posix() for path in device.glob("ubeat/**/*.py"))
    urls = ",\n".join(f"    {json.dumps([path, f'device/{path}'])}" for path in paths)
    return f'{{\n  "version": "{__version__}",\n  "urls": [\n{urls}\n  ]\n}}\n'


def sources_py() -> str:
    package = ROOT / "device" / "ubeat"
    rows = "".join(
        f'    "{name}": "{".".join(path.relative_to(package).with_suffix("").parts)}",\n'
        for name, path in sorted(device_sources().items())
    )
    about = "Where each stage and kernel is. tools/make_package.py writes this file."
    return f'"""{about}"""\n\nPLACES = {{\n{rows}}}\n'


if __name__ == "__main__":
    (ROOT / "device/ubeat/sources.py").write_text(sources_py(), "utf-8", newline="\n")
    (ROOT / "package.json").write_text(package_json(), "utf-8", newline="\n")
