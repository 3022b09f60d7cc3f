"""The base station: where it is, its latest epochs, and whether the two agree."""

from math import sqrt

from lanefix_models.gpstime import diff_ms
from lanefix_rover import reasons
from lanefix_rover.engine.pairing import BaseEpochs
from lanefix_rover.engine.reading import Reading
from lanefix_rover.engine.single import single_fit
from lanefix_rover.engine.site import Site
from lanefix_rover.kernels.arrays import np

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.channels import Channels
    from lanefix_rover.engine.pairing import Frame
    from lanefix_rover.engine.tracks import Tracks
    from lanefix_rover.options import Options
    from lanefix_rover.records import Station

_CHECK_MS = 120_000
_RECHECK_MS = 5000
_MISPLACED_M = 50.0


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
            self._station_id, self._check_ms, self.reading.frame = frame.station_id, -1, None
            self.site.place(position, tracks)
        return frame, 0

    def read(self, frame: "Frame", channels: "Channels", tracks: "Tracks") -> int:
        """Model an epoch, unless that has been done. Returns 0, or why it is of no use."""
        reading = self.reading
        if frame is not reading.frame:
            reading.take(frame, channels.base_keys, self.site, tracks.centres_ms)
            reading.reduce(self.site, None)
            wait_ms = _RECHECK_MS if self._misplaced else _CHECK_MS
            if (self._check_ms < 0 or abs(diff_ms(frame.tow_ms, self._check_ms)) > wait_ms) and self._check(
                channels, tracks
            ):
                self._check_ms = frame.tow_ms
        return reasons.BASE_POSITION_WRONG if self._misplaced else 0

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
            self._misplaced = sqrt(np.dot(fit.move_m, fit.move_m)) > _MISPLACED_M + 3.0 * sqrt(fit.spread_m2())
        return fit is not None
