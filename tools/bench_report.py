"""Time the report on a synthetic night: making it, opening it in Chromium, and zooming.

Needs Playwright, and chromium on PATH. Times are CPU time: in the browser, the page's thread's.
"""

import shutil
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from microbeat.profiles import load_profile
from microbeat.readers import Recording
from microbeat.report import make_report
from microbeat.simulate import simulate

HOURS, RATE_HZ = 8, 250
PAINTED = "new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"


def main() -> None:
    chromium = shutil.which("chromium") or sys.exit("chromium is not on PATH")
    part = simulate(
        "piezo", seconds=1200, rate_hz=RATE_HZ, movements=[(600, 10)], apnoeas=[(200, 15)]
    )
    samples = np.tile(part.samples, (3 * HOURS, 1))
    started = time.process_time()
    report = make_report(Recording(samples, RATE_HZ, (), (), load_profile("piezo")))
    print(
        f"{HOURS} h of {samples.shape[1]} channels at {RATE_HZ} Hz: {len(report.html) / 1e6:.1f} MB"
    )
    print(f"detect and analyse: {time.process_time() - started:.1f} s")

    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        path = Path(folder, "night.html")
        path.write_text(report.html, "utf-8")
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        session = page.context.new_cdp_session(page)
        session.send("Performance.enable", {"timeDomain": "threadTicks"})

        def busy_s() -> float:
            metrics = session.send("Performance.getMetrics")["metrics"]
            return next(float(m["value"]) for m in metrics if m["name"] == "TaskDuration")

        page.goto(path.as_uri(), timeout=300_000)
        page.wait_for_selector("body[data-ready]", timeout=300_000)
        print(f"open: {busy_s():.1f} s")
        for show in ("showSignal", "showTrends"):
            costs_s = []
            for span_s in (10, 60, 400, 900, 3600, 3600 * HOURS):
                before = busy_s()
                page.evaluate(f"{show}([5000, {5000 + span_s}]); {PAINTED}")
                costs_s.append(busy_s() - before)
            print(f"{show}: {1000 * min(costs_s):.0f} to {1000 * max(costs_s):.0f} ms")


if __name__ == "__main__":
    main()
