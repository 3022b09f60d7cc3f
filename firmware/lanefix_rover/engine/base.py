"""The base station: where it is, its latest epochs, and whether the two agree."""

from math import sqrt

from lanefix_models.compat import const
from lanefix_models.gpstime import diff_ms
from lanefix_rover import reasons
from lanefix_rover.engine.pairing import BaseEpochs
from lanefix_rover.engine.reading import Reading
from lanefix_rover.engine.screening import screen_code
from lanefix_rover.engine.single import single_fit
from lanefix_rover.engine.site import Site
from lanefix_rover.kernels.arrays import median, np

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.channels import Channels
    from lanefix_rover.engine.pairing import Frame
    from lanefix_rover.engine.tracks import Tracks
    from lanefix_rover.kernels.arrays import Array
    from lanefix_rover.options import Options
    from lanefix_rover.records import Station

_CHECK_MS = const(120_000)
_RECHECK_MS = const(5000)
_MISPLACED_M = const(50.0)
_MOVED_M = const(3.0)
_DOUBT_MS = const(60_000)  # the longest wait for a moved base to say where it is


class Base:
    """`changed` is set when the station has changed or moved, until the engine clears it."""

    def __init__(self, options: "Options") -> None:
        self._options = options
        self.station: "Station | None" = None
        self.epochs = BaseEpochs()
        self.site = Site()
        self.reading = Reading()
        self.placed = self.changed = False
        self._station_id = -1
        self._check_ms = -1
        self._misplaced = False
        self._doubted: "tuple[Station | None, int] | None" = None  # the position in hand when the base moved, and when

    def choose(self, tow_ms: int, tracks: "Tracks") -> "tuple[Frame | None, int]":
        """The epoch to pair with the rover's, or None and the reason."""
        frame = self.epochs.nearest(tow_ms)
        if frame is None:
            return None, reasons.NO_CORRECTIONS
        if abs(diff_ms(tow_ms, frame.tow_ms)) > 1000 * min(self._options.max_age_s, 120) + 50:
            return None, reasons.CORRECTIONS_TOO_OLD
        position, station = self._options.base_ecef_01mm, self.station
        if position is None and station and (station.station_id == frame.station_id or frame.unnumbered):
            position = station.ecef_01mm
        if position is None or not any(position):
            return None, reasons.NO_BASE_POSITION
        if position != self.site.anchor_01mm or frame.station_id != self._station_id:
            self.changed, self.placed = self.placed, True
            self._station_id, self._check_ms, self.reading.frame, self._doubted = frame.station_id, -1, None, None
            self.site.place(position, tracks)
        return frame, 0

    def read(self, frame: "Frame", channels: "Channels", tracks: "Tracks") -> int:
        """Model an epoch, unless that has been done. Returns 0, or why it is of no use."""
        reading = self.reading
        if frame is not reading.frame:
            before_m, before = reading.code_m, reading.present.copy()
            for slot in channels.changed:
                before[slot] = 0.0
            reading.take(frame, channels.base_keys, self.site, tracks.centres_ms)
            reading.reduce(self.site, None)
            if self._check_ms >= 0 and self._has_moved(reading.code_m - before_m, reading.present * before, channels):
                self.changed, self._doubted, self._check_ms = True, (self.station, frame.tow_ms), -1
            wait_ms = _RECHECK_MS if self._misplaced else _CHECK_MS
            if (self._check_ms < 0 or abs(diff_ms(frame.tow_ms, self._check_ms)) > wait_ms) and self._check(
                channels, tracks
            ):
                self._check_ms = frame.tow_ms
        if self._doubted:
            station, since_ms = self._doubted
            if station is self.station and abs(diff_ms(frame.tow_ms, since_ms)) < _DOUBT_MS:
                return reasons.NO_BASE_POSITION
            self._doubted = None
        return reasons.BASE_POSITION_WRONG if self._misplaced else 0

    def _has_moved(self, changes_m: "Array", both: "Array", channels: "Channels") -> bool:
        """Whether the pseudoranges now come from another place, as when a caster swaps stations under one number."""
        changes_m -= median(changes_m, both)
        if 3 * np.sum(both * (abs(changes_m) > 0.5 * _MOVED_M)) <= np.sum(both):
            return False
        fit = screen_code(self.reading.slopes, changes_m, both * self.reading.sin_el, channels.members)
        return fit is not None and sqrt(np.dot(fit.move_m, fit.move_m)) > _MOVED_M + 2.0 * sqrt(fit.spread_m2)

    def _check(self, channels: "Channels", tracks: "Tracks") -> bool:
        """Hold the stated position against the base's own pseudoranges. Returns whether they could tell."""
        heard = self.reading.pseudorange_m > 0
        if np.sum(heard[0::2]) < 5:
            return False
        if 2 * np.sum(self.reading.present) < np.sum(heard):
            self._misplaced = True
            return True
        fit = single_fit(self.reading, self.reading.present, channels, tracks)
        if fit:
            self._misplaced = sqrt(np.dot(fit.move_m, fit.move_m)) > _MISPLACED_M + 3.0 * sqrt(fit.spread_m2)
        return fit is not None
