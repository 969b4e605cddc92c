"""Draw docs/images/report.png: the top of the report on a synthetic recording.

Needs Playwright, Pillow, and chromium on PATH.
"""

import io
import shutil
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

from microbeat.profiles import load_profile
from microbeat.readers import Recording
from microbeat.report import make_report
from microbeat.simulate import simulate

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "images" / "report.png"
MOST_BYTES = 150_000
WIDTH_PX = 1100


def page_text() -> str:
    made = simulate(
        "piezo",
        seconds=600,
        rate_hz=100,
        heart_rate=[(0, 68), (200, 60), (330, 62), (350, 74), (600, 61)],
        breath_rate=[(0, 15), (300, 12), (600, 14)],
        baseline_modulation=1.5,
        movements=[(335, 8)],
        apnoeas=[(180, 16), (460, 20)],
    )
    columns = ("left film", "right film")
    recording = Recording(made.samples, made.rate_hz, columns, (), load_profile("piezo"))
    return make_report(recording, name="Synthetic bed sensor").html


def main() -> None:
    chromium = shutil.which("chromium") or sys.exit("chromium is not on PATH")
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        path = Path(folder, "report.html")
        path.write_text(page_text(), "utf-8")
        page = playwright.chromium.launch(executable_path=chromium).new_page(
            viewport={"width": WIDTH_PX, "height": 1400}, device_scale_factor=1.5
        )
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-ready]", timeout=120_000)
        page.evaluate("showSignal([166, 204]).then(() => null)")
        bottom = page.evaluate("document.getElementById('signal').getBoundingClientRect().bottom")
        shot = page.screenshot(clip={"x": 0, "y": 0, "width": WIDTH_PX, "height": bottom + 14})
    save_small(shot, PICTURE)


def save_small(shot: bytes, path: Path) -> None:
    small = io.BytesIO()
    picture = Image.open(io.BytesIO(shot)).convert("RGB")
    picture.quantize(256, Image.Quantize.FASTOCTREE).save(small, "PNG", optimize=True)
    if small.tell() > MOST_BYTES:
        sys.exit(f"the picture takes {small.tell():,} bytes; the limit is {MOST_BYTES:,}")
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(small.getvalue())


if __name__ == "__main__":
    main()
