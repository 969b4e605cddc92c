"""`microbeat scope`: a live page of a signal, its filtered bands, its beats and its spectrum."""

import threading
from collections import deque
from datetime import datetime
from pathlib import Path
from typing import Any

from microbeat.design import design
from microbeat.errors import InputError, ProfileError
from microbeat.events import Event
from microbeat.link.dashboard import describe
from microbeat.link.lines import Header
from microbeat.link.listener import Listener
from microbeat.link.recorder import Recorder
from microbeat.plan import Plan
from microbeat.profiles import Profile, load_profile, profile_names, shipped_versions
from microbeat.scope.picture import Picture

_NOTICES = 6
_MARKS = 2000


class Scope:
    """One thread calls `advance`. Any other may call `snapshot` and `ask`."""

    def __init__(self, listener: Listener) -> None:
        self._listener = listener
        self._profiles = {name: load_profile(name) for name in profile_names()}
        if listener.profile:
            self._profiles[listener.profile.name] = listener.profile
        self._lock = threading.Lock()
        self._wishes: deque[dict[str, Any]] = deque(maxlen=8)
        self._notices: deque[str] = deque(maxlen=_NOTICES)
        self._marks: deque[Event] = deque(maxlen=_MARKS)
        self._status: Event | None = None
        self._picture: Picture | None = None

    def ask(self, wish: dict[str, Any]) -> None:
        """`record` is true or false. `profile` is a name, or empty for the board's own."""
        self._wishes.append(wish)

    def advance(self) -> list[str]:
        """Wait briefly for the source, and return the notices that are new."""
        notices = self._grant(self._wishes.popleft()) if self._wishes else []
        news = self._listener.read()
        notices += news.notices
        with self._lock:
            if news.restarted:
                self._picture = self._status = None
                self._marks.clear()
            for counts in news.counts:
                self._picture = self._picture or self._new_picture()
                self._picture.add(counts)
            for event in news.events[news.stale_events :]:
                if event.kind == "status":
                    self._status = event
                elif event.kind in ("beat", "breath"):
                    self._marks.append(event)
                elif event.kind != "pulse":
                    notices.append(" ".join(describe(event).split()))
            self._notices.extend(notices)
        return notices

    def snapshot(self, seconds: float) -> dict[str, Any]:
        listener = self._listener
        header, recorder = listener.decoder.header, listener.recorder
        with self._lock:
            return {
                "source": f"{listener.receiver.port}: {listener.sensor()}",
                "link": listener.losses(),
                "trouble": listener.trouble,
                "status": self._status and not listener.trouble and self._status.to_dict(),
                "profile": listener.profile.name if listener.profile else "",
                "profiles": [
                    name for name, each in self._profiles.items() if header and _fits(each, header)
                ],
                "recording": recorder and str(recorder.paths[-1]),
                "notices": list(self._notices),
                "picture": self._picture and self._picture.drawn(seconds, self._marks),
            }

    def _grant(self, wish: dict[str, Any]) -> list[str]:
        listener = self._listener
        try:
            if "profile" in wish and (header := listener.decoder.header):
                profile = self._profiles.get(str(wish["profile"]))
                if profile:
                    design(profile, header.rate_hz, header.channels)
                listener.use(profile)
                with self._lock:
                    self._notices.clear()
            elif wish.get("record") is True and not listener.recorder:
                listener.recorder = Recorder(Path(f"capture-{datetime.now():%Y%m%d-%H%M%S}.txt"))
            elif wish.get("record") is False and (recorder := listener.recorder):
                listener.recorder = None
                recorder.close()
                return [f"recorded to {', '.join(map(str, recorder.paths))}"]
        except (InputError, ProfileError) as error:
            return [str(error)]
        return []

    def _new_picture(self) -> Picture:
        header = self._listener.decoder.header
        assert header
        return Picture(header.rate_hz, self._plan(header), self._listener.first_frame)

    def _plan(self, header: Header) -> Plan | None:
        """The plan that finds the events, or the nearest that is known here."""
        if self._listener.profile:
            return design(self._listener.profile, header.rate_hz, header.channels)
        fitting = (each for each in shipped_versions(header.profile) if _fits(each, header))
        plans = [design(each, header.rate_hz, header.channels) for each in fitting]
        return max(plans, key=lambda plan: plan.id == header.plan, default=None)


def _fits(profile: Profile, header: Header) -> bool:
    enough_channels = profile.min_channels <= header.channels <= profile.max_channels
    return enough_channels and header.rate_hz >= profile.min_rate_hz
