"""A base within the application: its ports, its LED and its recording."""

import json

from lanefix_models.compat import const
from lanefix_rover.app import recording, steps
from lanefix_rover.app.base.radio import Radio
from lanefix_rover.app.base.site import Site
from lanefix_rover.app.base.station import Base
from lanefix_rover.solution import FIXED, SINGLE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from lanefix_rover.app.base.wifi_push import WifiPush
    from lanefix_rover.app.hardware import Hardware
    from lanefix_rover.app.output import Output
    from lanefix_rover.app.settings import Settings

_PUSH_EVERY_MS = const(20)


class Duty:
    """`record` adds to any recording. The board is a computer if it names `no_corrections`: that has no radio."""

    def __init__(
        self,
        hardware: "Hardware",
        settings: "Settings",
        output: "Output",
        record: "Callable[[int, Any], object]",
    ) -> None:
        is_computer = "no_corrections" in hardware.board
        site = Site(hardware.board["folder"], settings, hardware.say)
        self.station = Base(settings, site, None if is_computer else Radio(hardware), is_computer)
        self.station.listeners.append(self._send)
        self.push: WifiPush | None = None
        self._hardware, self._settings, self._output, self._record = hardware, settings, output, record
        self._recorded = b""
        self._push_at_ms = 0
        self._was_stopped = False

    def feed(self, chunk: memoryview, now_ms: int) -> int:
        """Take the receiver's bytes, and return how many epochs they completed."""
        self._record(steps.RECEIVER, chunk)
        epochs = self.station.feed(chunk, now_ms)
        if epochs:
            self._output.signal(FIXED if self.station.site.may_send() else SINGLE)
        return epochs

    def poll(self, now_ms: int) -> bool:
        """Do a piece of work, and return whether there was any."""
        station = self.station
        if self.push and now_ms >= self._push_at_ms:
            self._push_at_ms = now_ms + _PUSH_EVERY_MS
            self.push.poll(now_ms)
        if station.radio and station.radio.poll() or station.step(now_ms):
            return True
        cause = station.site.why_astray()
        if self._was_stopped != bool(cause):
            self._was_stopped = bool(cause)
            text = "base stopped: " + cause if cause else "base sends again"
            self._record(recording.NOTE, text.encode())
            self._hardware.say(text)
        return False

    def apply(self, name: str) -> None:
        """Put a changed setting into effect, or all of them when `name` is empty."""
        settings, station, board = self._settings, self.station, self._hardware.board
        if station.radio:
            station.radio.set_baud(settings["link_baud"])
        station.site.follow_settings()
        if name.partition("_")[0] in ("", "push", "wifi"):
            self.close()
            if board["wifi"] and settings["wifi_ssid"] and settings["push_host"] and settings["push_mount"]:
                from lanefix_rover.app.base.wifi_push import WifiPush

                self.push = WifiPush(settings, board["folder"], station.calendar)

    def begin_recording(self) -> None:
        """Record what was learnt earlier. A replay then gives the receiver's standalone positions."""
        self._record(steps.NEW_ROVER, json.dumps({"week_hint": self.station.calendar.week}).encode())
        for step in steps.handover(list(self.station.known_orbits.records.values()), None):
            self._record(*step)
        self._recorded = b""

    def close(self) -> None:
        """Leave the caster."""
        push, self.push = self.push, None
        if push:
            push.server.close()

    def _send(self, data: bytes) -> None:
        if self._output.is_shared or self._settings["station_usb"] == "on":
            self._hardware.write(data)
        if self.push:
            self.push.server.send(data, self._hardware.now_ms())
        if self._recorded != self.station.description:
            self._recorded = self.station.description
            self._record(recording.OWN_STATION, self._recorded)
