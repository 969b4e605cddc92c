"""Draw docs/images/scope.png: the scope as it plays a synthetic recording, which takes a minute.

Needs Playwright, Pillow, and chromium on PATH.
"""

import shutil
import sys
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

from microbeat.link.listener import Listener
from microbeat.link.playback import Playback
from microbeat.profiles import load_profile
from microbeat.readers import Recording
from microbeat.scope import Scope
from microbeat.scope.server import serving
from microbeat.simulate import simulate

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tools.report_picture import PICTURE, save_small

PLAYED_S = 60


def main() -> None:
    chromium = shutil.which("chromium") or sys.exit("chromium is not on PATH")
    made, profile = simulate("piezo", seconds=90, rate_hz=250, channels=2), load_profile("piezo")
    recording = Recording(made.samples, made.rate_hz, (), (), profile)
    scope = Scope(Listener(Playback("synthetic.csv", recording), profile))
    end_s = time.monotonic() + PLAYED_S
    while time.monotonic() < end_s:
        scope.advance()
    with serving(scope, 0) as address, sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page(
            viewport={"width": 1200, "height": 700}, color_scheme="dark"
        )
        page.goto(address)
        page.wait_for_selector("#spectrum:visible")
        save_small(page.screenshot(full_page=True), PICTURE.with_name("scope.png"))


if __name__ == "__main__":
    main()
