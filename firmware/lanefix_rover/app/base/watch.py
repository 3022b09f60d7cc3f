"""Whether the antenna stands still, by its carrier phases. Each epoch is set against one of up to ten seconds ago."""

from lanefix_models.compat import const
from lanefix_models.gpstime import diff_ms
from lanefix_rover.app.base.fitting import fit
from lanefix_rover.records import TICK_M, TICK_MASK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.app.base.fitting import Fit, Line
    from lanefix_rover.app.base.sightings import View

_WINDOW_S = const(9.5)
_LEAST_MOVE_M = const(0.05)  # a mast may sway by less
_SIGMAS = const(6.0)  # high, because it is tried every second for years and an alarm stops every rover
_LEAST_SPARE = const(3)  # so that a slip which no flag tells of is not taken for a move
_LOWEST_SINE = const(0.17)  # ten degrees
# The sigma of a phase's change, straight up: its noise, and its drift. With two bands the drift is that of the
# satellite's clock and of a position that is ten metres off. With one, the ionosphere's is added.
_NOISE_M = (0.004, 0.008)
_DRIFT_M_S = (0.003, 0.0015)
_HALF_MS = const(1 << 29)


class Watch:
    """`move_m` is how far the antenna is from where it stood, or 0 while it is there. Keep to one viewpoint."""

    def __init__(self) -> None:
        self.move_m = 0.0
        self.is_able = False  # enough phases have lasted to tell
        self._earlier: "dict[int, View]" = {}  # by satellite
        self._earlier_ms = 0

    def take(self, views: "list[View]", tow_ms: int) -> None:
        """Take the next epoch. After a move, only the way back brings trust back."""
        passed_s = 1e-3 * abs(diff_ms(tow_ms, self._earlier_ms))
        found = self._fit(views, passed_s)
        self.is_able = found is not None
        if found and found.sigmas > _SIGMAS and found.length_m > _LEAST_MOVE_M:
            self.move_m = found.length_m
        elif found and found.length_m < 0.5 * self.move_m:
            self.move_m = 0.0
        if not self.move_m and (not found or passed_s > _WINDOW_S):
            self._earlier, self._earlier_ms = {view.sighting.satellite: view for view in views}, tow_ms

    def _fit(self, views: "list[View]", passed_s: float) -> "Fit | None":
        lines: "list[Line]" = []
        clock = None
        for view in views:
            now, then = view.sighting, self._earlier.get(view.sighting.satellite)
            if not then or then.sighting.record is not now.record or view.sin_el < _LOWEST_SINE:
                continue
            changes = []
            for band, (arc, earlier_arc) in enumerate(zip(now.arcs, then.sighting.arcs)):
                if not arc or arc is not earlier_arc:
                    break
                ticks = view.phase_ticks(band) - then.phase_ticks(band)
                clock = ticks if clock is None else clock
                changes.append(TICK_M * ((ticks - clock + _HALF_MS & TICK_MASK) - _HALF_MS))
            if changes:
                has_pair, (x, y, z) = len(changes) - 1, view.towards
                weight = view.sin_el / (_NOISE_M[has_pair] ** 2 + (_DRIFT_M_S[has_pair] * passed_s) ** 2)
                lines.append((0, weight, x, y, z, changes[0] + now.gain * (changes[0] - changes[-1])))
        return fit(lines, _LEAST_SPARE)
