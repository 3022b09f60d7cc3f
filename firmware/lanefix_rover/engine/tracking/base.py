"""The base station: where it is, its latest epochs, and whether the two agree."""

from math import sqrt

from lanefix_models.gpstime import diff_ms
from lanefix_rover import reasons
from lanefix_rover.engine import limits
from lanefix_rover.engine.sky.signals import by_band
from lanefix_rover.engine.tracking.pairing import BaseEpochs
from lanefix_rover.engine.tracking.screening import screen_code
from lanefix_rover.kernels.arrays import np, overwrite
from lanefix_rover.kernels.chosen import count, median

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.sky.channels import Channels
    from lanefix_rover.engine.tracking.fit import Fit
    from lanefix_rover.engine.tracking.pairing import Frame
    from lanefix_rover.engine.tracking.reading import Reading
    from lanefix_rover.engine.tracking.single import Single
    from lanefix_rover.kernels.arrays import Array
    from lanefix_rover.options import Options
    from lanefix_rover.records import Station


class Base:
    """`frame` is the epoch that `reading` holds. `changes` counts the times that the station has changed or moved."""

    def __init__(self, reading: "Reading", channels: "Channels", single: "Single", spare_fit: "Fit") -> None:
        self.reading, self.site = reading, reading.site
        self._channels, self._single, self._fit = channels, single, spare_fit

    def reset(self, options: "Options") -> None:
        """Know of no base. Comes before any other call."""
        self._options = options
        self.site.reset()
        self.reading.reset()
        self.epochs = BaseEpochs()
        self.station: "Station | None" = None
        self.frame: "Frame | None" = None
        self.changes = self._revisions = 0
        self._station_id = self._checked_ms = -1
        self._is_misplaced = False
        self._moved_from: "tuple[Station | None, int] | None" = None  # the position in hand when it moved, and when

    def learn(self, station: "Station") -> None:
        """Take a message with the base's position."""
        self.station = station

    def choose(self, tow_ms: int) -> "tuple[Frame | None, int]":
        """The epoch to pair with the rover's, or None and the reason."""
        frame, options = self.epochs.nearest(tow_ms), self._options
        if frame is None:
            return None, reasons.NO_CORRECTIONS
        if abs(diff_ms(tow_ms, frame.tow_ms)) > 1000 * min(options.max_age_s, limits.MOST_AGE_S) + limits.AGE_SLACK_MS:
            return None, reasons.CORRECTIONS_TOO_OLD
        position, station = options.base_ecef_01mm, self.station
        if position is None and station and (station.station_id == frame.station_id or frame.is_unnumbered):
            position = station.ecef_01mm
        if position is None or not any(position):
            return None, reasons.NO_BASE_POSITION
        if position != self.site.anchor_01mm or frame.station_id != self._station_id:
            self.changes += self.site.is_placed
            self._station_id, self._checked_ms, self.frame, self._moved_from = frame.station_id, -1, None, None
            self.site.place(position)
        return frame, 0

    def has_read(self, frame: "Frame | None") -> bool:
        """Whether the reading is of this epoch, with the channels and the orbits as they are now."""
        return frame is self.frame and self._revisions == self._channels.revision + self.site.orbits.revision

    def read(self, frame: "Frame") -> int:
        """Model an epoch, unless that has been done. Returns 0, or why it is of no use."""
        if not self.has_read(frame):
            self._model(frame)
        if self._moved_from:
            station, since_ms = self._moved_from
            if station is self.station and abs(diff_ms(frame.tow_ms, since_ms)) < limits.BASE_SILENCE_MS:
                return reasons.NO_BASE_POSITION
            self._moved_from = None
        return reasons.BASE_POSITION_WRONG if self._is_misplaced else 0

    def _model(self, frame: "Frame") -> None:
        reading, channels = self.reading, self._channels
        self.frame, self._revisions = frame, channels.revision + self.site.orbits.revision
        before_m, before = reading.code_m.copy(), reading.present.copy()
        for slot in channels.changed:
            before[slot] = 0.0
        reading.take(frame, channels.base_keys, channels.revision)
        reading.reduce(False)
        if self._checked_ms >= 0 and self._has_moved(reading.code_m - before_m, reading.present * before):
            self.changes += 1
            self._moved_from, self._checked_ms = (self.station, frame.tow_ms), -1
        wait_ms = limits.BASE_RECHECK_MS if self._is_misplaced else limits.BASE_CHECK_MS
        if (self._checked_ms < 0 or abs(diff_ms(frame.tow_ms, self._checked_ms)) > wait_ms) and self._check():
            self._checked_ms = frame.tow_ms

    def _has_moved(self, changes_m: "Array", both: "Array") -> bool:
        """Whether the pseudoranges now come from another place, as when a caster swaps stations under one number."""
        changes_m -= median(changes_m, both)
        if limits.BASE_MOVED_ONE_IN * count(both * (abs(changes_m) > 0.5 * limits.BASE_MOVED_M)) <= count(both):
            return False
        overwrite(self._fit.weights, both * self.reading.sin_el)
        has_move = screen_code(self._fit, self.reading.slopes, changes_m, self._channels.members)
        return has_move and self._is_beyond(limits.BASE_MOVED_M, limits.BASE_MOVED_SIGMAS)

    def _check(self) -> bool:
        """Hold the stated position against the base's own pseudoranges. Returns whether they could tell."""
        reading = self.reading
        if count(by_band(reading.pseudorange_m)[0].copy()) < limits.BASE_CHECK_SATELLITES:
            return False
        if 2 * count(reading.present) < count(reading.pseudorange_m):  # most are grossly off
            self._is_misplaced = True
            return True
        has_position = self._single.solve(self._fit, reading, reading.present)
        if has_position:
            self._is_misplaced = self._is_beyond(limits.BASE_MISPLACED_M, limits.BASE_MISPLACED_SIGMAS)
        return has_position

    def _is_beyond(self, distance_m: float, sigmas: float) -> bool:
        fit = self._fit
        return sqrt(np.dot(fit.move_m, fit.move_m)) > distance_m + sigmas * sqrt(fit.spread_m2)
