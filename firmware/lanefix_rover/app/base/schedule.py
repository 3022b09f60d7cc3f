"""What goes out on one of a base's ports with each epoch, besides the observations."""

from lanefix_models.compat import const

_STATION_MS = const(4500)  # so every fifth second: a rover that joins waits no longer for the position
_EPHEMERIS_MS = const(30_000)
_REPEATS = const(2)  # of ephemerides, with each epoch


class Schedule:
    """Remembers what its port has been sent."""

    def __init__(self) -> None:
        self._station, self._station_ms = b"", 0
        self._sent: dict[int, tuple[int, bytes]] = {}  # by satellite: when, and which ephemeris

    def station(self, frames: bytes, date: bytes, now_ms: int) -> bytes:
        """The base's description and the date, if that is new or due."""
        if frames == self._station and now_ms - self._station_ms < _STATION_MS:
            return b""
        self._station, self._station_ms = frames, now_ms
        return date + frames

    def ephemerides(self, frames: dict[int, bytes], room_bytes: int, now_ms: int) -> list[bytes]:
        """Of these, by satellite: the new ones, and then a few that are due again. The last may overrun the room."""
        self._sent = sent = {satellite: entry for satellite, entry in self._sent.items() if satellite in frames}
        new = [
            satellite for satellite in frames if satellite not in sent or sent[satellite][1] is not frames[satellite]
        ]
        due = sorted([(entry[0], satellite) for satellite, entry in sent.items() if satellite not in new])
        chosen = []
        for satellite in new + [one for sent_ms, one in due[:_REPEATS] if now_ms - sent_ms >= _EPHEMERIS_MS]:
            if room_bytes > 0:
                chosen.append(frames[satellite])
                room_bytes -= len(frames[satellite])
                sent[satellite] = now_ms, frames[satellite]
        return chosen
