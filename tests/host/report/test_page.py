"""The page in Chromium, offline."""

import json
from contextlib import contextmanager

import numpy as np
import pytest

from microbeat.analysis import Phase
from microbeat.evaluation import Reference
from microbeat.report import make_report
from tests.host.report.made import ODD_NAMES, capture, night, simulated

SIGNAL = "document.getElementById('chart-signal')"


@contextmanager
def opened(browser, report, folder, width=1280):
    """Any error, and any request but for the page itself, fails the test."""
    path = folder / "report.html"
    path.write_text(report.html, "utf-8")
    page = browser.new_page(viewport={"width": width, "height": 900}, offline=True)
    page.set_default_timeout(120_000)
    faults = []
    page.on("pageerror", faults.append)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("request", lambda asked: asked.url != path.as_uri() and faults.append(asked.url))
    page.goto(path.as_uri())
    page.wait_for_selector("body[data-ready]")
    yield page
    page.close()
    assert faults == []


def view(page, chart=SIGNAL):
    return page.evaluate(f"{chart}.layout.xaxis.range")


def trace(page, index):
    return page.evaluate(f"(({{x, y}}) => [x, y])({SIGNAL}.data.at({index}))")


def drag(page, chart):
    """Across the middle half of a chart."""
    area = page.locator(f"#{chart} .nsewdrag").last
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 4, box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(box["x"] + 3 * box["width"] / 4, box["y"] + box["height"] / 2, steps=3)
    page.mouse.up()


@pytest.fixture(scope="module")
def pulse():
    made, recording = simulated("pulse", ODD_NAMES, channels=2, movements=[(30, 6)])
    phases = [Phase(ODD_NAMES[0], 0, 60), Phase(ODD_NAMES[1], 60, 180)]
    reference = Reference(made.beats_s, made.breaths_s)
    return recording, make_report(recording, name=ODD_NAMES[0], phases=phases, reference=reference)


@pytest.fixture(scope="module")
def page(browser, pulse, tmp_path_factory):
    with opened(browser, pulse[1], tmp_path_factory.mktemp("page")) as page:
        yield page


def test_every_chart_is_drawn(page):
    charts = page.locator(".chart").count()
    assert charts >= 14
    assert page.locator(".chart:has(.scatterlayer .trace path)").count() == charts


def test_names_stay_text(page):
    assert page.inner_text("h1") == ODD_NAMES[0]
    assert page.title().startswith(ODD_NAMES[0])
    for drawn in (
        "#chart-signal .annotation-text",
        "#chart-breathing-wave .legendtext",
        "#chart-tachogram .shape-label-text",
        "#phases thead th",
    ):
        assert tuple(page.locator(drawn).all_text_contents()[-2:]) == ODD_NAMES
    assert page.locator("img, svg a, main b").count() == 0
    assert page.evaluate("window.ran") is None


def test_signal_shows_the_samples_the_beats_and_the_untrusted_stretch(page, pulse):
    recording, report = pulse
    page.evaluate("showSignal([28, 44]).then(() => null)")
    at_s, values = map(np.array, trace(page, -1))
    true = recording.samples[np.rint(at_s * 100).astype(int), 1]
    assert len(true) > 1500
    assert np.abs(values - true).max() <= np.ptp(recording.samples) / 500
    beats = [e for e in report.events if e.kind == "beat" and e.interval_ms]
    assert trace(page, 0)[0] == [e.t_ms / 1000 for e in beats if 28_000 <= e.t_ms < 44_000]
    doubted = {
        s["reason"]
        for s in report.numbers["summary"]["untrusted"]
        if s["end_s"] > 28 and s["start_s"] < 44
    }
    assert doubted
    assert doubted <= set(page.evaluate(f"{SIGNAL}.layout.shapes.map((shape) => shape.name)"))


def test_filtered_signal_has_no_offset_and_lines_up_with_the_raw(page):
    page.evaluate("showSignal([100, 110]).then(() => null)")
    raw_s, raw = map(np.array, trace(page, -1))
    page.click("button[data-version='1']")
    at_s, values = map(np.array, trace(page, -1))
    page.click("button[data-version='0']")
    assert abs(values.mean()) < values.std() / 2
    lags_s = np.arange(-0.2, 0.2, 0.005)
    likeness = [np.corrcoef(raw, np.interp(raw_s + lag, at_s, values))[0, 1] for lag in lags_s]
    assert abs(lags_s[np.argmax(likeness)]) < 0.015


def test_zooming_and_moving(page):
    page.click("#signal button:text-is('All')")
    assert view(page) == [0, 180]
    drag(page, "chart-signal")
    page.wait_for_function("views.signal[0] > 0")
    assert view(page) == pytest.approx([45, 135], abs=1)
    page.click("#signal button:text-is('10 s')")
    page.click("#signal button[aria-label=Later]")
    assert view(page) == pytest.approx([93, 103], abs=1)
    page.click("#strip")
    assert view(page) == pytest.approx([85, 95], abs=1)
    drag(page, "chart-heart-rate")
    page.wait_for_function("views.trend[0] > 0")
    tachogram = "document.getElementById('chart-tachogram')"
    assert view(page, tachogram) == pytest.approx([45, 135], abs=1)
    page.locator("#chart-heart-rate .nsewdrag").dblclick(force=True)
    page.wait_for_function("views.trend[0] == 0")
    assert view(page, tachogram) == [0, 180]


def test_saved_json_is_the_reports(page, pulse):
    with page.expect_download() as saved:
        page.click("#save")
    assert json.loads(saved.value.path().read_text()) == pulse[1].numbers


def test_capture_without_samples_fits_a_phone(browser, pulse, tmp_path):
    with opened(browser, make_report(capture(pulse[1].events)), tmp_path, width=390) as page:
        assert "no raw samples" in page.inner_text("#signal")
        assert page.locator("#chart-signal .scatterlayer .point").count() > 15
        assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_a_night_draws_few_points_and_keeps_every_beat(browser, tmp_path):
    recording, events = night()
    report = make_report(recording, events)
    assert len(report.html) < 25e6
    with opened(browser, report, tmp_path) as page:
        page.click("#signal button:text-is('All')")
        sizes = "[...document.querySelectorAll('.chart')].flatMap(c => c.data.map(t => t.x.length))"
        assert max(page.evaluate(sizes)) <= 3000
        assert page.evaluate("document.querySelectorAll('*').length") < 10_000
        assert max(trace(page, -1)[1]) == recording.samples.max()
        page.locator("#apnoeas .list button").last.click()
        page.click("#signal button:text-is('10 s')")
        assert view(page) == pytest.approx([28_502.5, 28_512.5])
        at_s, values = map(np.array, trace(page, -1))
        assert at_s[values > 500] == pytest.approx(trace(page, 0)[0], abs=0.02)
