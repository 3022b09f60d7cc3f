"""One receiver's measurements, slot by slot, less what geometry and a standard troposphere predict."""

from array import array

from lanefix_models.compat import const
from lanefix_models.constants import EARTH_RADIUS_M, LIGHT_MPS
from lanefix_rover.kernels import layout, ticks
from lanefix_rover.kernels.arrays import floats, integers, median, np, zeros
from lanefix_rover.kernels.layout import SLOTS
from lanefix_rover.records import TICK_M, TICK_MASK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.pairing import Frame
    from lanefix_rover.engine.site import Site
    from lanefix_rover.kernels.arrays import Array

_GROSS_M = const(20_000.0)
_LOWEST_SIN = const(0.035)
_THINNING_PER_M = const(1.2e-4)  # the share of the delay that a metre of height leaves below
_UNITS = floats((256 * TICK_M, 1e-3, 0.0625, 1e-4, 1.0)).reshape((5, 1))
_codes = integers(SLOTS)


class Reading:
    """What `take` and `reduce` make of a frame. Arrays have one entry for each slot.

    Much of the arithmetic is in place, because a board pays more for collecting a temporary than for filling it.
    """

    def __init__(self) -> None:
        self.frame: "Frame | None" = None
        self.words = integers(layout.WORDS)
        view = memoryview(self.words)
        self.flags, self.code_ticks, self.phase_ticks, self.broken, self.locks_ms = [
            view[at : at + SLOTS] for at in (layout.FLAGS, layout.CODE, layout.PHASE, layout.BROKEN, layout.LOCK_MS)
        ]
        self._table = view[: layout.FLAGS]
        self.clock_ticks = 0
        self.clock_s = 0.0
        self.present = self.has_rate = self.cn0_dbhz = self.rate_mps = self.pseudorange_m = zeros(SLOTS)
        self.code_m = self.model_m = self.sin_el = self.range_rate_mps = self.elapsed_s = zeros(SLOTS)
        self.sight = self.slopes = zeros((3, SLOTS))

    def take(self, frame: "Frame", keys: list[int], site: "Site", centres_ms: "array[int]") -> None:
        """Copy the slots' rows, and note where lock was lost."""
        self.frame = frame
        place = frame.index.get
        places = array("i", [place(key, -1) for key in keys])
        ticks.gather(self.words, frame.rows, (places, site.origins, site.slopes, centres_ms), frame.tow_ms)
        table = floats(self._table).reshape((5, SLOTS))
        table *= _UNITS
        self.pseudorange_m, self.elapsed_s, self.cn0_dbhz, self.rate_mps, self.has_rate = table
        self.present = floats(self.pseudorange_m > 0)

    def reduce(self, site: "Site", offset_m: "Array | None") -> None:
        """Model the measurements at an offset from the site's anchor, and take out most of the receiver's clock."""
        c0, c1, c2, c3, c4, slope, range_m, clock_s, sight0, sight1, sight2 = site.rows
        # The pseudorange gives the time of transmission whatever the receiver's clock error is.
        delay_s = self.pseudorange_m * (-1 / LIGHT_MPS)
        delay_s -= clock_s
        if self.frame and self.frame.tow_ns:
            delay_s += self.frame.tow_ns * 1e-9
        t = self.elapsed_s + delay_s
        delay_s *= slope
        model = _polynomial(t, (c4, c3, c2, c1, c0))
        model += delay_s
        sight = self.sight = _polynomial(t, (sight2, sight1, sight0))
        whole_m = slope * self.elapsed_s
        whole_m += range_m
        up_m, sin_el = 0.0, sight[2]
        if offset_m is not None:
            self.range_rate_mps = _polynomial(t, (c3 * 3.0, c2 + c2, c1 + slope))
            up_m, sin_el = float(offset_m[2]), _displace(model, sight, whole_m + clock_s * LIGHT_MPS, offset_m)
        self.sin_el = np.maximum(sin_el, _LOWEST_SIN)
        delay_m = site.troposphere_m(self.sin_el, up_m)
        model += delay_m
        self.model_m, self.slopes = model, -sight
        delay_m *= _THINNING_PER_M
        upward = self.slopes[2]
        upward -= delay_m
        whole_m += model
        self._remove_clock(self.pseudorange_m - whole_m)

    def _remove_clock(self, rough_m: "Array") -> None:
        clock_m = median(rough_m, self.present)
        self.clock_s = clock_m / LIGHT_MPS
        rough_m -= clock_m
        self.present = self.present * (abs(rough_m) < _GROSS_M)
        self.clock_ticks = int(clock_m / TICK_M) & TICK_MASK
        ticks.centre(_codes, self.words, self.clock_ticks)
        code_m = self.code_m = floats(_codes)
        code_m *= TICK_M
        code_m -= self.model_m
        code_m *= self.present


def _polynomial(t: "Array", coefficients: "tuple[Array, ...]") -> "Array":
    """The highest power comes first."""
    total = coefficients[0] * t
    for coefficient in coefficients[1:-1]:
        total += coefficient
        total *= t
    total += coefficients[-1]
    return total


def _displace(model_m: "Array", sight: "Array", distance_m: "Array", offset_m: "Array") -> "Array":
    """Move the ranges and the lines of sight from the anchor to an offset. Returns the sines of the elevations."""
    east, north, up = offset_m.tolist()
    along = np.dot(sight.transpose(), offset_m)
    bend = along * along
    bend -= east * east + north * north + up * up
    bend /= distance_m
    bend *= 0.5
    model_m -= bend
    model_m -= along
    turn = sight * along
    turn -= offset_m.reshape((3, 1))
    turn /= distance_m
    sight += turn
    return np.dot(sight.transpose(), floats((east / EARTH_RADIUS_M, north / EARTH_RADIUS_M, 1.0)))
