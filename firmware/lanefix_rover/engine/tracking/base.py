"""The base station: where it is, its latest epochs, and whether the two agree."""

from math import sqrt

from lanefix_models.gpstime import diff_ms
from lanefix_rover import reasons
from lanefix_rover.engine import bounds, limits
from lanefix_rover.engine.sky.signals import by_band
from lanefix_rover.engine.tracking.pairing import BaseEpochs
from lanefix_rover.engine.tracking.watch import is_much_shorter
from lanefix_rover.kernels.arrays import np
from lanefix_rover.kernels.chosen import count

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.sky.channels import Channels
    from lanefix_rover.engine.tracking.fit import Fit
    from lanefix_rover.engine.tracking.pairing import Frame
    from lanefix_rover.engine.tracking.reading import Reading
    from lanefix_rover.engine.tracking.single import Single
    from lanefix_rover.engine.tracking.watch import Watch
    from lanefix_rover.options import Options
    from lanefix_rover.records import Station


class Base:
    """`frame` is the epoch that `reading` holds. `changes` counts the times that the station has changed or moved."""

    def __init__(
        self, reading: "Reading", channels: "Channels", single: "Single", spare_fit: "Fit", watch: "Watch"
    ) -> None:
        self.reading, self.site = reading, reading.site
        self._channels, self._single, self._fit, self._watch = channels, single, spare_fit, watch

    def reset(self, options: "Options") -> None:
        """Know of no base. Comes before any other call."""
        self._options = options
        self.site.reset(options.base_antenna_01mm)
        self.reading.reset()
        self.epochs = BaseEpochs()
        self.station: "Station | None" = None
        self.rival_01mm: "tuple[int, int, int] | None" = None
        self._left_01mm: "tuple[int, int, int] | None" = None  # the position that was stated before this one
        self._now_ms = self._stated_ms = self._left_ms = -1
        self.frame: "Frame | None" = None
        self.changes = self._revisions = 0
        self._station_id = self._checked_ms = -1
        self._is_misplaced = False
        self._watch.begin(None)
        self.glonass_delays_m: "tuple[float, float] | None" = None  # on each band, as message 1230 has them
        self._station_before: "Station | None" = None  # the message in hand when it moved

    def learn(self, station: "Station") -> None:
        """Take a message with the base's position.

        A receiver and its relay may each state a position under one number. When the two take turns, the first is kept
        and the other is `rival_01mm`. Stations that are far apart do take turns, at the edge of a network's cell.
        """
        held, position = self.station, station.ecef_01mm
        if not held or held.station_id != station.station_id:
            self.rival_01mm = self._left_01mm = None
        elif held.ecef_01mm != position:
            if position == self.rival_01mm and self._is_recent(self._stated_ms) and self._watch.move_m is None:
                return
            is_back = position == self._left_01mm and self._is_recent(self._left_ms)
            apart_m = 1e-4 * sqrt(sum([(one - other) ** 2 for one, other in zip(position, held.ecef_01mm)]))
            self.rival_01mm = held.ecef_01mm if is_back and apart_m < limits.BASE_MISPLACED_M else None
            self._left_01mm, self._left_ms = held.ecef_01mm, self._stated_ms
        self.station, self._stated_ms = station, self._now_ms

    def learn_biases(self, is_aligned: bool, biases_mm: "tuple[int | None, ...]") -> None:
        """Take message 1230. Unless the base has aligned its phases, each bias is to be added to them."""
        first, first_p, second, second_p = [0.0 if is_aligned else 1e-3 * (one or 0) for one in biases_mm]
        self.glonass_delays_m = first or first_p, second or second_p

    def choose(self, tow_ms: int) -> "tuple[Frame | None, int]":
        """The epoch to pair with the rover's, or None and the reason."""
        frame, options, self._now_ms = self.epochs.nearest(tow_ms), self._options, tow_ms
        if frame is None:
            return None, reasons.NO_CORRECTIONS
        if (
            abs(diff_ms(tow_ms, frame.tow_ms))
            > 1000 * min(options.max_age_s, bounds.LONGEST_AGE_S) + limits.TAG_SLACK_MS
        ):
            return None, reasons.CORRECTIONS_TOO_OLD
        position, station = options.base_ecef_01mm, self.station
        if position is None and station and (station.station_id == frame.station_id or frame.is_unnumbered):
            position = station.ecef_01mm
        if position is None or not any(position):
            return None, reasons.NO_BASE_POSITION
        if frame.station_id != self._station_id or position != self.site.anchor_01mm and self._is_new(position, frame):
            self.changes += self.site.is_placed
            if self.site.is_placed:
                self.glonass_delays_m = None
            was_trusted = self.site.is_placed and self._watch.move_m is None
            self._watch.begin(self.site.offset_to(position) if was_trusted else None)
            self._station_id, self._checked_ms = frame.station_id, -1
            self.frame = None
            self.site.place(position)
        return frame, 0

    def has_read(self, frame: "Frame | None") -> bool:
        """Whether the reading is of this epoch, with the channels and the orbits as they are now."""
        return frame is self.frame and self._revisions == self._channels.revision + self.site.orbits.revision

    def read(self, frame: "Frame") -> int:
        """Model an epoch, unless that has been done. Returns 0, or why it is of no use."""
        if not self.has_read(frame):
            self._model(frame)
        if self._watch.move_m is not None:
            may_yet_say = self.station is self._station_before and self._options.base_ecef_01mm is None
            return reasons.NO_BASE_POSITION if may_yet_say else reasons.BASE_MOVED
        return reasons.BASE_POSITION_WRONG if self._is_misplaced else 0

    def _is_recent(self, tow_ms: int) -> bool:
        return tow_ms < 0 or abs(diff_ms(self._now_ms, tow_ms)) <= 1000 * bounds.LONGEST_AGE_S

    def _is_new(self, position: tuple[int, int, int], frame: "Frame") -> bool:
        """Whether another position holds from this epoch on. After a move, it must account for most of that."""
        if self._watch.move_m is None:
            return frame is not self.frame
        return not is_much_shorter(self.site.offset_to(position), self._watch.move_m)

    def _model(self, frame: "Frame") -> None:
        reading, channels = self.reading, self._channels
        self.frame, self._revisions = frame, channels.revision + self.site.orbits.revision
        reading.take(frame, channels.base_keys, channels.revision)
        reading.reduce(False)
        if self._is_misplaced and self._watch.move_m is None:  # what the model leaves of its ranges then never settles
            self._watch.begin(None)
        elif self._watch.look(frame.tow_ms):
            self.changes += 1
            self._station_before = self.station
        wait_ms = 1000 * (limits.BRIEF_S if self._is_misplaced else limits.NOISE_MEMORY_S)
        if (self._checked_ms < 0 or abs(diff_ms(frame.tow_ms, self._checked_ms)) > wait_ms) and self._check():
            self._checked_ms = frame.tow_ms

    def _check(self) -> bool:
        """Hold the stated position against the base's own pseudoranges. Returns whether they could tell."""
        reading = self.reading
        if count(by_band(reading.pseudorange_m)[0].copy()) <= bounds.LEAST_SATELLITES:
            return False
        left_out = 0 if reading.biased is None else count(reading.biased)
        if 2 * count(reading.present) < count(reading.pseudorange_m) - left_out:  # most are grossly off
            self._is_misplaced = True
            return True
        has_position = self._single.solve(self._fit, reading, reading.present)
        if has_position:
            reach_m = limits.BASE_MISPLACED_M + limits.DOWNWEIGHT_SIGMAS * sqrt(self._fit.spread_m2)
            self._is_misplaced = np.dot(self._fit.move_m, self._fit.move_m) > reach_m * reach_m
        return has_position
