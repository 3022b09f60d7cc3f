"""One receiver's measurements, slot by slot, less what geometry and a standard troposphere predict."""

from lanefix_models import troposphere
from lanefix_models.compat import const
from lanefix_models.constants import EARTH_RADIUS_M, LIGHT_MPS
from lanefix_models.gpstime import diff_ms
from lanefix_rover.engine import site as term
from lanefix_rover.kernels.arrays import floats, median, np, zeros
from lanefix_rover.kernels.layout import SLOTS
from lanefix_rover.records import HAS_PHASE, HAS_RATE, LONG_LOCK_MS, TICK_M

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.pairing import Frame
    from lanefix_rover.engine.site import Site
    from lanefix_rover.kernels.arrays import Array

_MASK = const((1 << 30) - 1)
_HALF = const(1 << 29)
_HALF_CYCLE_FLAGS = const(12)
_GROSS_M = 20_000.0
_LOWEST_SIN = 0.035
_THINNING_PER_M = 1.2e-4  # the share of the delay that a metre of height leaves below


class Reading:
    """What `take` and `reduce` make of a frame. Arrays and lists have one entry for each slot."""

    def __init__(self) -> None:
        self.frame: "Frame | None" = None
        self.flags = [0] * SLOTS  # 0 where the phase is missing
        self.broken = bytearray(SLOTS)  # set when lock was lost, until the arcs clear it
        self.phase_ticks = [0] * SLOTS  # less the model's integer part, modulo a millisecond
        self.clock_ticks = 0
        self.clock_s = 0.0
        self.present = self.has_rate = self.cn0_dbhz = self.rate_mps = self.pseudorange_m = zeros(SLOTS)
        self.code_m = self.model_m = self.sin_el = self.range_rate_mps = self.elapsed_s = zeros(SLOTS)
        self.sight = self.slopes = zeros((3, SLOTS))
        self.code_ticks = [0] * SLOTS
        self._locks_ms = [0] * SLOTS
        self._locked_ms = [0] * SLOTS
        self._halves = [0] * SLOTS

    def take(self, frame: "Frame", keys: list[int], site: "Site", centres_ms: list[int]) -> None:
        """Copy the slots' rows, and note where lock was lost."""
        self.frame = frame
        rows, index, tow_ms = frame.rows, frame.index, frame.tow_ms
        codes, phases, origins, slopes = self.code_ticks, self.phase_ticks, site.origins, site.slopes
        locks_ms, locked_ms, halves = self._locks_ms, self._locked_ms, self._halves
        flags = self.flags = [0] * SLOTS
        table = [(0, 0, 0, 0, 0)] * SLOTS
        for slot in range(SLOTS):
            at = index.get(keys[slot])
            if at is None:
                continue
            _, flag, whole_ms, code, phase, rate, lock_ms, cn0 = rows[at : at + 8]
            channel = slot >> 1
            elapsed_ms = tow_ms - centres_ms[channel]
            if not -300_000 < elapsed_ms < 300_000:
                elapsed_ms = max(-300_000, min(diff_ms(elapsed_ms, 0), 300_000))
            model = origins[channel] + slopes[channel] * elapsed_ms & _MASK
            codes[slot] = code - model & _MASK
            table[slot] = ((whole_ms << 22) + (code >> 8), elapsed_ms, cn0, rate, flag & HAS_RATE)
            if flag & HAS_PHASE:
                flags[slot] = flag
                phases[slot] = phase - model & _MASK
                last_ms, passed_ms = locks_ms[slot], tow_ms - locked_ms[slot]
                # A message rounds the lock time down, by up to half.
                short = lock_ms < LONG_LOCK_MS and 2 * lock_ms + 32 < last_ms + diff_ms(passed_ms, 0)
                if passed_ms and (lock_ms < last_ms or short) or flag & _HALF_CYCLE_FLAGS != halves[slot]:
                    self.broken[slot] = 1
                locks_ms[slot], locked_ms[slot], halves[slot] = lock_ms, tow_ms, flag & _HALF_CYCLE_FLAGS
        columns = floats(table).transpose()
        self.pseudorange_m = columns[0] * (256 * TICK_M)
        self.present = floats(columns[0] > 0)
        self.elapsed_s = columns[1] * 1e-3
        self.cn0_dbhz = columns[2] * 0.0625
        self.rate_mps = columns[3] * 1e-4
        self.has_rate = columns[4] * (1 / HAS_RATE)

    def reduce(self, site: "Site", offset_m: "Array") -> None:
        """Model the measurements at an offset from the site's anchor, and take out most of the receiver's clock."""
        terms = site.terms
        east, north, up = offset_m.tolist()
        rest_s = self.frame.tow_ns * 1e-9 if self.frame else 0.0
        # The pseudorange gives the time of transmission whatever the receiver's clock error is.
        delay_s = rest_s - self.pseudorange_m * (1 / LIGHT_MPS) - terms[term.CLOCK_S]
        t, slope = self.elapsed_s + delay_s, terms[term.SLOPE_MPS]
        c1, c2 = terms[1], terms[2]
        model = ((terms[3] * t + c2) * t + c1) * t + terms[0] + slope * delay_s
        self.range_rate_mps = c2 * t * 2.0 + c1 + slope
        at = term.SIGHT
        sight = (terms[at + 6 : at + 9] * t + terms[at + 3 : at + 6]) * t + terms[at : at + 3]
        whole_m = terms[term.RANGE_M] + slope * self.elapsed_s
        sin_el = sight[2]
        if east or north or up:
            distance = whole_m + terms[term.CLOCK_S] * LIGHT_MPS
            along = np.dot(sight.transpose(), offset_m)
            model += (east * east + north * north + up * up - along * along) * 0.5 / distance - along
            sight += (sight * along - offset_m.reshape((3, 1))) / distance
            sin_el = sight[2] + (sight[0] * east + sight[1] * north) * (1 / EARTH_RADIUS_M)
        self.sight, self.sin_el = sight, np.maximum(sin_el, _LOWEST_SIN)
        dry_m, wet_m = troposphere.zenith_delays_m(site.lat_rad, site.height_m + up)
        delay_m = troposphere.dry_mapping(self.sin_el, site.lat_rad, site.height_m + up) * dry_m
        delay_m += troposphere.wet_mapping(self.sin_el) * wet_m
        self.model_m = model + delay_m
        self.slopes = -sight
        self.slopes[2] = self.slopes[2] - delay_m * _THINNING_PER_M
        self._remove_clock(self.pseudorange_m - whole_m - self.model_m)

    def _remove_clock(self, rough_m: "Array") -> None:
        clock_m = median(rough_m, self.present)
        self.clock_s = clock_m / LIGHT_MPS
        self.present = self.present * (abs(rough_m - clock_m) < _GROSS_M)
        clock = self.clock_ticks = int(clock_m / TICK_M) & _MASK
        ticks = floats([((code - clock & _MASK) - _HALF & _MASK) - _HALF for code in self.code_ticks])
        self.code_m = (ticks * TICK_M - self.model_m) * self.present
