"""The satellites in view, made ready between two epochs about once a second."""

from lanefix_models.compat import const
from lanefix_models.signals import SYSTEM_LETTERS
from lanefix_rover.engine.sightings import directions, levels
from lanefix_rover.wire.sky import gsv, nav_sat

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from lanefix_rover.engine.epoch import Engine
    from lanefix_rover.solution import Solution

_PERIOD_MS = const(1000)
_STALE_PERIODS = const(30)  # the slowest streams have an epoch in so many
_TAG_SLACK_MS = const(25)


class SkyView:
    """Made in steps of a few milliseconds by `poll`, and handed over by `take` at the first epoch of a second."""

    def __init__(self) -> None:
        self._steps: "Iterator[None] | None" = None
        self._ready: tuple[bytes, bytes] | None = None
        self._period = -1

    def take(self, solution: "Solution", engine: "Engine", as_nmea: bool, as_ubx: bool) -> "tuple[bytes, bytes] | None":
        """The GSV sentences and the list of NAV-SAT, if they are due. The next are then begun."""
        period = (solution.tow_ms + _TAG_SLACK_MS) // _PERIOD_MS
        if period == self._period or self._steps:
            return None
        ready = self._ready if 0 < period - self._period <= _STALE_PERIODS else None
        self._period, self._ready = period, None
        if as_nmea or as_ubx:
            self._steps = self._make(engine, solution.satellites, as_nmea, as_ubx)
        return ready

    def poll(self) -> bool:
        """Do one step, and return whether there was one."""
        steps, self._steps = self._steps, None  # which ends them, should one raise
        for _ in steps or ():
            self._steps = steps
            break
        return steps is not None

    def _make(self, engine: "Engine", used: tuple[int, ...], as_nmea: bool, as_ubx: bool) -> "Iterator[None]":
        strengths = levels(engine)
        yield
        angles = directions(engine)
        yield
        sightings = [(satellite, strengths[satellite], angles.get(satellite)) for satellite in sorted(strengths)]
        sentences = b""
        for system in range(len(SYSTEM_LETTERS) * as_nmea):
            yield
            sentences += gsv(system, sightings)
        yield
        self._ready = sentences, nav_sat(sightings, used) if as_ubx else b""
