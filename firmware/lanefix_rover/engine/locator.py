"""Where the rover is, well enough to model its measurements by straight lines."""

from lanefix_models.compat import const
from lanefix_rover.engine.reading import Reading
from lanefix_rover.engine.site import Site
from lanefix_rover.engine.start import first_position
from lanefix_rover.kernels.arrays import np, zeros

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from lanefix_rover.engine.fit import Fit
    from lanefix_rover.engine.pairing import Frame
    from lanefix_rover.engine.tracks import Tracks
    from lanefix_rover.kernels.arrays import Array

_ANCHOR_M = const(1200.0)
_LINEAR_M = const(60.0)
_PREDICT_S = const(5.0)
_PASSES = const(5)


class Locator:
    """The rover is `offset_m` east, north and up of its site's anchor."""

    def __init__(self) -> None:
        self.site = Site()
        self.reading = Reading()
        self.offset_m = zeros(3)
        self._placed = self._known = False
        self._velocity_mps: "Array | None" = None
        self._travel_m: "Array | None" = None  # from the last position to `offset_m`

    def forget(self) -> None:
        """Find the next position from nothing."""
        self._known, self._velocity_mps = False, None

    def fit(self, channel: int, nodes: memoryview) -> None:
        """A channel's orbit window has moved."""
        if self._placed:
            self.site.fit(channel, nodes)

    def locate(
        self, frame: "Frame", keys: list[int], tracks: "Tracks", passed_s: float, fit_code: "Callable[[], Fit | None]"
    ) -> "Fit | None":
        """Model the frame at a point that `fit_code` moves only a little, and return that fit."""
        reading = self.reading
        self._travel_m = zeros(3) if self._known else None
        if self._velocity_mps is not None and passed_s < _PREDICT_S:
            self._move(self._velocity_mps * passed_s, tracks)
        warm = self._known
        for _ in range(_PASSES):
            reading.take(frame, keys, self.site, tracks.centres_ms)
            if not self._known:
                if not self._start(tracks, frame.tow_ms):
                    break
                continue
            reading.reduce(self.site, self.offset_m)
            fit = fit_code()
            if fit is None:
                self.forget()
                if not warm:
                    break
                warm = False
            elif np.dot(fit.move_m, fit.move_m) < _LINEAR_M**2:
                return fit
            else:
                self._move(fit.move_m, tracks)
        self.forget()
        return None

    def settle(self, move_m: "Array", doppler: "Array | None", change: "Fit | None", passed_s: float) -> "Array | None":
        """Take the epoch's final move. Returns the velocity: from Doppler, else the mean since the last epoch."""
        self.offset_m = self.offset_m + move_m
        self._velocity_mps = doppler
        if doppler is None and passed_s and self._travel_m is not None:
            self._velocity_mps = (self._travel_m + (change.move_m if change else move_m)) / passed_s
        return self._velocity_mps

    def _start(self, tracks: "Tracks", tow_ms: int) -> bool:
        position = first_position(self.reading, tracks, tow_ms)
        if position:
            self._known, self._travel_m = True, None
            self.offset_m = self.site.offset_m(position)
            if not self._placed or np.dot(self.offset_m, self.offset_m) > _ANCHOR_M**2:
                self._anchor(position, tracks)
        return self._known

    def _move(self, move_m: "Array", tracks: "Tracks") -> None:
        self.offset_m = self.offset_m + move_m
        if self._travel_m is not None:
            self._travel_m = self._travel_m + move_m
        if np.dot(self.offset_m, self.offset_m) > _ANCHOR_M**2:
            self._anchor(self.site.ecef_01mm(self.offset_m), tracks)

    def _anchor(self, position: tuple[int, int, int], tracks: "Tracks") -> None:
        self.site.place(position, tracks)
        self.offset_m, self._placed = zeros(3), True
