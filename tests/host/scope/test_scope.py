"""The scope's page in Chromium, fed by a board that the test plays."""

import json
import re
import threading
from contextlib import contextmanager
from http.client import HTTPConnection
from queue import Empty, Queue
from urllib.parse import urlsplit

import numpy as np
import pytest

from microbeat import process, reference
from microbeat.cli import main
from microbeat.design import design
from microbeat.link.capture import read_capture
from microbeat.link.decoder import Decoder
from microbeat.link.listener import Listener
from microbeat.link.relay import Relay
from microbeat.profiles import load_profile
from microbeat.samples import MISSING
from microbeat.scope import Scope
from microbeat.scope.server import serving
from microbeat.simulate import simulate
from tests.host.link.wire_lines import line

PIEZO = simulate("piezo", seconds=60, rate_hz=250, channels=2, heart_rate=66).samples
MARKUP = "<img src=x onerror=alert(1)><b>bold</b>"


class Board:
    """Sends only samples, as one flashed with --raw and no profile."""

    port, trouble = MARKUP, None

    def __init__(self, channels=2):
        self.decoder, self._sent = Decoder(), Queue()
        self._relay = Relay("adc", 250, channels, None)

    def send(self, counts):
        self._sent.put(b"".join(m.source + b"\n" for m in self._relay.messages(counts) if m.source))

    def say(self, body):
        self._sent.put(line(self._relay.decoder.received, body))

    def read(self):
        try:
            return self.decoder.feed(self._sent.get(timeout=0.02))
        except Empty:
            return []


def picture_of(counts, profile=None):
    board = Board(counts.shape[1])
    scope = Scope(Listener(board, profile and load_profile(profile)))
    for block in np.array_split(counts, 7):
        board.send(block)
        scope.advance()
    return json.loads(json.dumps(scope.snapshot(10), allow_nan=False))["picture"]


def test_the_marks_are_the_events_and_stand_on_the_filtered_waves():
    made = simulate("ecg", seconds=30, rate_hz=250)
    raw, filtered = picture_of(made.samples.reshape(-1, 1), "ecg")["waves"]
    beats_s = [
        e.t_ms / 1000 for e in process(made.samples, 250, "ecg", "native") if e.kind == "beat"
    ]
    marks_s = [mark[1] for mark in raw["marks"]]
    assert len(marks_s) > 8
    assert marks_s == [time_s for time_s in beats_s if time_s > 20][: len(marks_s)]
    for wave in (raw, filtered):
        tallest_s = wave["x"][np.argmax(wave["rows"][0])]
        assert np.abs(made.beats_s - tallest_s).min() < 0.03


def test_the_template_is_the_one_that_the_reference_learns():
    shape = picture_of(PIEZO, "piezo")["shape"]
    ((taps, rate_hz),) = reference.run(design("piezo", 250, 2), PIEZO).templates.values()
    assert shape["title"] == "Learned template"
    assert shape["x"][1] == pytest.approx(1000 / rate_hz)
    assert np.corrcoef(np.transpose(shape["rows"]).ravel(), taps.ravel())[0, 1] > 0.98


def test_without_a_profile_it_shows_hum_in_the_spectrum_a_spike_and_a_gap():
    counts = np.rint(2000 + 40 * np.sin(2 * np.pi * 50 / 250 * np.arange(5000))).astype(np.int32)
    counts[4001], counts[4500:4600] = 2300, MISSING
    picture = picture_of(counts[:, None])
    spectrum, (raw, *filtered) = picture["spectrum"], picture["waves"]
    assert spectrum["x"][np.argmax(spectrum["rows"][0])] == pytest.approx(50, abs=1)
    assert {2300, None} < set(raw["rows"][0])
    assert [wave["kind"] for wave in filtered] == ["beat", "breath"]


@contextmanager
def running(board):
    scope, ended = Scope(Listener(board)), threading.Event()

    def advance():
        while not ended.is_set():
            scope.advance()

    thread = threading.Thread(target=advance)
    thread.start()
    try:
        with serving(scope, 0) as address:
            yield address
    finally:
        ended.set()
        thread.join()


def inked(page, panel):
    script = (
        "c => c.getContext('2d').getImageData(0, 0, c.width, c.height).data.filter(v => v).length"
    )
    return page.locator(f"#{panel} canvas").evaluate(script) > 5000


def test_a_session_in_the_browser(browser, tmp_path, monkeypatch):
    from playwright.sync_api import expect

    expect.set_options(timeout=120_000)
    monkeypatch.chdir(tmp_path)
    board, page, faults = Board(), browser.new_page(), []
    with running(board) as address:
        page.on("pageerror", faults.append)
        page.on("console", lambda said: said.type == "error" and faults.append(said.text))
        page.on("request", lambda asked: asked.url.startswith(address) or faults.append(asked.url))
        page.goto(address)
        expect(page.locator("#no-samples")).to_be_visible()
        board.send(PIEZO[:1250])
        expect(page.locator("#state-note")).to_contain_text("choose a profile")
        assert inked(page, "wave-raw")

        page.select_option("#profile", "piezo")
        page.click("#record")
        expect(page.locator("#link")).to_contain_text("recording to capture-")
        board.send(PIEZO[1250:])
        expect(page.locator("#heart")).to_have_text(re.compile("6[3-9]"))
        expect(page.locator("#state")).to_have_text("ok")
        assert all(inked(page, each) for each in ("wave-beat", "wave-breath", "spectrum", "shape"))
        page.click("#record")
        expect(page.locator("#notices")).to_contain_text("recorded to")
        (capture,) = tmp_path.iterdir()
        assert np.array_equal(read_capture(capture).samples, PIEZO[1250:])

        page.select_option("#profile", "")
        expect(page.locator("#source")).to_contain_text("profile none")
        board.say("status t_ms=61000.0 state=noisy reason=machine")
        expect(page.locator("#heart-note")).to_contain_text("machine")
        board.say(f"error {MARKUP}")
        expect(page.locator("#notices")).to_contain_text(MARKUP)
        expect(page.locator("#source")).to_contain_text(MARKUP)
        assert page.locator("img, b").count() == 0

        light = page.evaluate("getComputedStyle(document.body).backgroundColor")
        page.emulate_media(color_scheme="dark")
        expect(page.locator("body")).not_to_have_css("background-color", light)
        assert faults == []
    expect(page.locator("#state-note")).to_contain_text("has ended")
    page.close()


@pytest.mark.parametrize(
    ("method", "path", "headers", "status"),
    [
        ("GET", "/state?seconds=10", {}, 200),
        ("GET", "/state?seconds=10", {"Host": "elsewhere.example"}, 403),
        ("POST", "/wish", {"Origin": "http://elsewhere.example"}, 403),
        ("POST", "/wish", {}, 400),
        ("GET", "/state?seconds=nan", {}, 404),
        ("GET", "/../server.py", {}, 404),
    ],
)
def test_it_answers_only_its_own_page(method, path, headers, status):
    with serving(Scope(Listener(Board())), 0) as address:
        assert address.startswith("http://127.0.0.1:")
        connection = HTTPConnection(urlsplit(address).netloc)
        connection.request(method, path, headers=headers)
        assert connection.getresponse().status == status
        connection.close()


def test_the_command_plays_a_file_and_records_it(tmp_path, capsys):
    np.savetxt(tmp_path / "bed.csv", PIEZO, fmt="%d", delimiter=",")
    words = f"scope {tmp_path}/bed.csv --rate 250 -p piezo --seconds 0.5 -o {tmp_path}/bed.txt"
    assert main(words.split()) == 0
    assert "http://127.0.0.1:" in capsys.readouterr().out
    played = read_capture(tmp_path / "bed.txt").samples
    assert 0 < len(played) < len(PIEZO)
    assert np.array_equal(played, PIEZO[: len(played)])
