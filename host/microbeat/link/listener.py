"""What arrives on a port, as events and samples, whether ubeat sends it or an Arduino sketch."""

import time
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

import numpy as np
from numpy.typing import NDArray

from microbeat.events import Event
from microbeat.link.decoder import Decoder, Message, Started, Text
from microbeat.link.lines import NO_PLAN, Fault, Finding, Header, Lost, Samples
from microbeat.link.recorder import Recorder
from microbeat.link.relay import Relay
from microbeat.link.sketch import Sketch
from microbeat.profiles import Profile
from microbeat.samples import COUNT_LIMIT, MISSING

if TYPE_CHECKING:
    from microbeat.stream import Stream

_QUIET_S = 3
_LONGEST_GAP_S = 600


class Source(Protocol):
    """A `Receiver`, or what stands in for one."""

    port: str
    decoder: Decoder
    trouble: str | None

    def read(self) -> list[Message]: ...


@dataclass
class News:
    """What one read has brought."""

    restarted: bool = False
    """If so, times count afresh for these frames, and after the first `stale_events`."""
    stale_events: int = 0
    events: list[Event] = field(default_factory=list)
    counts: list[NDArray[np.int32]] = field(default_factory=list)
    """Blocks of (frames, channels), each following on the last; lost frames are MISSING."""
    notices: list[str] = field(default_factory=list)

    def restart(self) -> None:
        self.restarted, self.stale_events, self.counts = True, len(self.events), []


class Listener:
    """With a `profile`, events are computed here from the samples, in place of the board's own."""

    def __init__(
        self,
        receiver: Source,
        profile: Profile | None = None,
        rate_hz: float | None = None,
        columns: str | None = None,
    ) -> None:
        self.receiver, self.profile = receiver, profile
        self.recorder: Recorder | None = None
        self.decoder = receiver.decoder
        """The port's, or one that is fed a sketch's numbers as a board would have sent them."""
        self.trouble: str | None = None
        self.first_frame = 0
        """Where the first of `News.counts` stands on the events' clock."""
        self._sketch = Sketch(rate_hz, columns, profile)
        self._relay: Relay | None = None
        self._sketch_heard_s = time.monotonic()
        self._stream: Stream | None = None
        self._next_frame: int | None = None
        self._runs = self._statuses = 0

    def read(self) -> News:
        news = News()
        lost = self.decoder.lost
        messages = self.receiver.read()
        if self.receiver.decoder.received:
            self.decoder = self.receiver.decoder
        else:
            messages = self._translated(messages, news)
        for content, _ in messages:
            self._take(content, news)
        if news.counts:  # Only now, since designing a plan can take seconds.
            self._sketch_heard_s = time.monotonic()
        if messages and self.decoder.lost > lost:
            news.notices.append(f"{self.decoder.lost - lost} lines were lost on the link")
        if (trouble := self._trouble()) != self.trouble:
            self.trouble = trouble
            news.notices.append(trouble or "lines are arriving again")
        if recorder := self.recorder:
            path = recorder.paths[-1]
            recorder.write(messages)
            if recorder.paths[-1] != path:
                news.notices.append(f"recording goes on in {recorder.paths[-1]}")
        return news

    def use(self, profile: Profile | None) -> None:
        """Start afresh from the next samples, with another profile."""
        self.profile, self._next_frame, self._stream = profile, None, None

    def stop_recording(self) -> None:
        if self.recorder:
            self.recorder.close()

    def losses(self) -> str:
        decoder = self.decoder
        dropped = decoder.header.dropped if decoder.header else 0
        return (
            f"{decoder.received} lines, {decoder.lost} lost, {decoder.damaged} damaged, "
            f"{dropped} dropped by the board"
        )

    def sensor(self) -> str:
        header = self.decoder.header
        if header is None:
            return "unknown until the next header"
        profile = self.profile.name if self.profile else header.profile
        text = f"{header.sensor}, profile {profile}, {header.channels} x {header.rate_hz:g} Hz"
        if header.wake_hz:
            text += f", awake {header.awake_pct:g} % with {header.wake_hz:g} wake-ups a second"
        return text + (f", corrected by {header.drift_ppm / 1e4:+.2f} %" * bool(header.drift_ppm))

    def _trouble(self) -> str | None:
        if self.receiver.decoder.received or not self._sketch.hears_numbers:
            return self.receiver.trouble
        if time.monotonic() > self._sketch_heard_s + _QUIET_S:
            return self.receiver.trouble or "the numbers have stopped"
        return None

    def _take(self, content: object, news: News) -> None:
        match content:
            case Started():
                news.restart()
                self._next_frame = self._stream = None
                news.notices += ["the board has restarted"] * bool(self._runs)
                self._runs, self._statuses = self._runs + 1, 0
            case Fault(text):
                news.notices.append(f"board: {text}")
            case Text(text):
                news.notices.append(f"board printed: {text}")
            case Finding() if not self.profile:
                news.events.append(content.event())
            case Finding() if self._next_frame is None and content.event().kind == "status":
                self._statuses += 1
                if self._statuses == 7:  # By now a header has come, and samples would have.
                    news.notices.append("--profile needs the board's samples: flash it with --raw")
            case Samples(frame, channels, values):
                wide = np.reshape(values, (-1, channels))
                counts = np.where((wide >= -COUNT_LIMIT) & (wide < COUNT_LIMIT), wide, MISSING)
                self._take_frames(frame, counts.astype(np.int32), news)
            case Lost(frame, frames) if header := self.decoder.header:
                self._take_frames(frame + frames, np.empty((0, header.channels), np.int32), news)

    def _take_frames(self, frame: int, counts: NDArray[np.int32], news: News) -> None:
        header = self.decoder.header
        if header is None or counts.shape[1] != header.channels:
            return
        skipped = -1 if self._next_frame is None else frame - self._next_frame
        if not 0 <= skipped <= _LONGEST_GAP_S * header.rate_hz:
            news.restart()
            skipped = 0
            self._begin(frame, header, news)
        self._next_frame = frame + len(counts)
        counts = np.concatenate([np.full((skipped, header.channels), MISSING, np.int32), counts])
        news.counts.append(counts)
        if self._stream:
            news.events += self._stream.feed(counts)

    def _begin(self, frame: int, header: Header, news: News) -> None:
        self.first_frame = 0 if self.profile else frame
        if self.profile:
            from microbeat.stream import Stream

            self._stream = Stream(header.rate_hz, self.profile, header.channels)
        elif header.plan == NO_PLAN:
            news.notices.append("samples are arriving: give --profile to find beats and breaths")

    def _translated(self, messages: list[Message], news: News) -> list[Message]:
        texts = [message for message in messages if isinstance(message.content, Text)]
        lines = [text.source.decode(errors="replace") for text in texts]
        counts, others = self._sketch.take(lines, time.monotonic())
        if len(others) < len(lines):
            self._sketch_heard_s = time.monotonic()
        translated = [m for m in messages if not isinstance(m.content, Text)]
        translated += [texts[k] for k in others]
        if len(counts):
            if self._relay is None:
                assert self._sketch.rate_hz
                news.notices += self._sketch.notes
                self._relay = Relay("sketch", self._sketch.rate_hz, counts.shape[1], self.profile)
                self.decoder = self._relay.decoder
            translated += self._relay.messages(counts)
        return translated
