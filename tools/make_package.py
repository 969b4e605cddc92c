"""Writes package.json, from which `mpremote mip install` learns the device package's files.

python tools/make_package.py
"""

import json
from pathlib import Path

from microbeat import __version__

ROOT = Path(__file__).resolve().parents[1]


def package_json() -> str:
    device = ROOT / "device"
    paths = sorted(path.relative_to(device).as_posix() for path in device.glob("ubeat/**/*.py"))
    urls = ",\n".join(f"    {json.dumps([path, f'device/{path}'])}" for path in paths)
    return f'{{\n  "version": "{__version__}",\n  "urls": [\n{urls}\n  ]\n}}\n'


if __name__ == "__main__":
    (ROOT / "package.json").write_text(package_json(), "utf-8", newline="\n")
