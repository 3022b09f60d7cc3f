"""One receiver's measurements, slot by slot, less what geometry and a standard troposphere predict."""

from lanefix_models.compat import const
from lanefix_models.constants import EARTH_RADIUS_M, LIGHT_MPS
from lanefix_rover.engine import bounds
from lanefix_rover.kernels import layout
from lanefix_rover.kernels.arrays import (
    cells,
    clear_integers,
    floats,
    floats_over,
    integers,
    np,
    overwrite,
    scalar,
    zeros,
)
from lanefix_rover.kernels.chosen import count, fill, keep_above, keep_within, median, ticks, to_floats
from lanefix_rover.kernels.layout import SLOTS
from lanefix_rover.records import TICK_M, TICK_MASK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any

    from lanefix_rover.engine.sky.channels import Channels
    from lanefix_rover.engine.station import Site
    from lanefix_rover.engine.tracking.pairing import Frame
    from lanefix_rover.engine.tracking.scratch import Scratch
    from lanefix_rover.kernels.arrays import Array

_THINNING_PER_M = const(1.2e-4)  # the share of the delay that a metre of height leaves below
_UNITS = floats((256 * TICK_M, 1e-3, 0.0625, 1e-4, 1.0)).reshape((5, 1))  # of the first five rows of the words


class Reading:
    """What `take` and `reduce` make of a frame. Arrays have one entry for each slot.

    `code_m` is what the model leaves of each pseudorange. `sight` is the unit vector to each satellite, and `slopes`
    is how far each range grows for a metre east, north and up. `biased` is 1 for the slots that are left out because
    their whole group is far off, or is None. `modelled_at_m` is the offset that a moving receiver's site had then.
    """

    def __init__(self, site: "Site", channels: "Channels", scratch: "Scratch") -> None:
        self.site, self.channels, self._scratch = site, channels, scratch
        self.words, self._places = integers(layout.WORDS), integers(SLOTS)
        view = memoryview(self.words)
        self.flags, self.code_ticks, self.phase_ticks, self.lock_losses, self.locks_ms = [
            view[at : at + SLOTS]
            for at in (layout.FLAGS, layout.CODE, layout.PHASE, layout.LOCK_LOSSES, layout.LOCK_MS)
        ]
        self._phase_words: "Any" = view[layout.PHASE - layout.CODE :]  # with the phases where the kernel looks for code
        self._model = self._places, site.origins, site.slopes, site.orbits.centres_ms
        self._table = floats_over(self.words, (5, SLOTS))
        self.pseudorange_m, self._elapsed_s, self.cn0_dbhz, self.rate_mps, self.has_rate = self._table
        self.present, self.code_m, self.model_m = zeros(SLOTS), zeros(SLOTS), zeros(SLOTS)
        self.range_rate_mps, self.sight, self.slopes = zeros(SLOTS), zeros((3, SLOTS)), zeros((3, SLOTS))
        self._sight_by_slot, self._upward, self._zenith = self.sight.transpose(), self.slopes[2], floats((0, 0, 1))
        self.reset()

    def reset(self) -> None:
        """Forget every measurement."""
        clear_integers(self.words)
        for values in (self.present, self.code_m, self.sight):
            values[:] = 0.0
        self.sin_el = zeros(SLOTS)  # replaced in each epoch, and never changed
        self.clock_ticks, self.clock_s = 0, 0.0
        self.biased: "Array" = None
        self._index: object = None
        self._tow_ns = self._revision = 0

    def take(self, frame: "Frame", keys: "array[int]", revision: int) -> None:
        """Copy the rows of the slots' keys, and note where lock was lost. `revision` changes when the keys do."""
        if frame.index is not self._index or revision != self._revision:
            self._index, self._revision = frame.index, revision
            places, place = self._places, frame.place
            for slot in range(SLOTS):
                places[slot] = place(keys[slot])
        self._tow_ns = frame.tow_ns
        ticks.gather(self.words, frame.rows, self._model, frame.tow_ms)
        to_floats(self._table, self.words, 5 * SLOTS)
        self._table *= _UNITS
        fill(self.present, 1.0)
        keep_above(self.present, self.pseudorange_m, 0.0)

    def reduce(self, is_moving: bool) -> None:
        """Model the measurements, and take out most of the receiver's clock. A still receiver is at its anchor."""
        c0, c1, c2, c3, c4, slope, range_m, clock_s, sight0, sight1, sight2 = self.site.rows
        whole_m, t, delay_s = self._scratch.vectors
        # The pseudorange gives the time of transmission whatever the receiver's clock error is.
        overwrite(delay_s, self.pseudorange_m)
        delay_s *= scalar(-1 / LIGHT_MPS)
        delay_s -= clock_s
        if self._tow_ns:
            delay_s += scalar(self._tow_ns * 1e-9)
        overwrite(t, self._elapsed_s)
        t += delay_s
        delay_s *= slope
        _polynomial(self.model_m, t, (c4, c3, c2, c1, c0))
        self.model_m += delay_s
        _polynomial(self.sight, t, (sight2, sight1, sight0))
        overwrite(whole_m, slope)  # the part of the range that the integers hold
        whole_m *= self._elapsed_s
        whole_m += range_m
        if is_moving:
            self._model_rates(t)
            self._add_troposphere(self._displace(whole_m), float(self.site.offset_m[2]))
        else:
            self._add_troposphere(self.sight[2], 0.0)
        if self.site.antenna_m is not None:
            self.model_m -= np.sum(self.site.antenna_m * self.sight, axis=0)
        whole_m += self.model_m
        self._remove_clock(whole_m)

    def _model_rates(self, t: "Array") -> None:
        _, c1, c2, c3, _, slope, _, _, _, _, _ = self.site.rows
        rate, term = self.range_rate_mps, self._scratch.vectors[2]
        overwrite(rate, c3)
        rate *= scalar(3.0)
        rate *= t
        overwrite(term, c2)
        term += c2
        rate += term
        rate *= t
        overwrite(term, c1)
        term += slope
        rate += term

    def _displace(self, whole_m: "Array") -> "Array":
        """Move the ranges and the lines of sight from the anchor to the receiver. Returns the sines of elevation."""
        site, (_, distance_m, bend_m), turn = self.site, self._scratch.vectors, self.slopes
        east, north, up = self.modelled_at_m = site.offset_m.tolist()
        overwrite(distance_m, site.rows[7])
        distance_m *= scalar(LIGHT_MPS)
        distance_m += whole_m
        along_m = np.dot(self._sight_by_slot, site.offset_m)
        overwrite(bend_m, along_m)
        bend_m *= along_m
        bend_m -= scalar(east * east + north * north + up * up)
        bend_m /= distance_m
        bend_m *= scalar(0.5)
        self.model_m -= bend_m
        self.model_m -= along_m
        overwrite(turn, self.sight)
        turn *= along_m
        turn -= site.offset_column_m
        turn /= distance_m
        self.sight += turn
        zenith = cells(self._zenith)
        zenith[0], zenith[1] = east / EARTH_RADIUS_M, north / EARTH_RADIUS_M
        return np.dot(self._sight_by_slot, self._zenith)

    def _add_troposphere(self, sin_el: "Array", up_m: float) -> None:
        """The delay is top / (s + a / (s + b / (s + c))). The slopes follow from it too."""
        sin_el = self.sin_el = np.maximum(sin_el, scalar(bounds.LOWEST_SIN))
        (top_m, a, b, c), (_, delay_m, below) = self.site.troposphere(up_m), self._scratch.vectors
        fill(delay_m, c)
        for numerator in (b, a, top_m):
            delay_m, below = below, delay_m
            below += sin_el
            fill(delay_m, numerator)
            delay_m /= below
        self.model_m += delay_m
        overwrite(self.slopes, self.sight)
        self.slopes *= scalar(-1.0)
        delay_m *= scalar(_THINNING_PER_M)
        self._upward -= delay_m

    def _remove_clock(self, whole_m: "Array") -> None:
        code_m = self.code_m
        overwrite(code_m, self.pseudorange_m)
        code_m -= whole_m  # to a few metres only, which is enough for the clock
        clock_m, near = median(code_m, self.present), self._scratch.vectors[1]
        code_m -= scalar(clock_m)
        overwrite(near, self.present)
        keep_within(near, code_m, bounds.MISDATING_CODE_M)
        self.biased = None
        if count(near) < count(self.present):
            clock_m = self._leave_out_far(code_m + clock_m)
        self.clock_s, self.clock_ticks = clock_m / LIGHT_MPS, int(clock_m / TICK_M) & TICK_MASK
        ticks.centre(self._scratch.words, self.words, self.clock_ticks)
        to_floats(code_m, self._scratch.words, SLOTS)
        code_m *= scalar(TICK_M)
        code_m -= self.model_m
        code_m *= self.present

    def _leave_out_far(self, clocks_m: "Array") -> float:
        """Drop biased groups and gross errors, given the clock error by each pseudorange. Returns that by the rest."""
        from lanefix_rover.engine.tracking.offsets import biased_slots

        self.biased = biased_slots(clocks_m, self.present, self.channels)
        self.present -= self.biased
        clock_m = median(clocks_m, self.present)
        keep_within(self.present, clocks_m - clock_m, bounds.GROSS_CODE_M)
        return clock_m

    def write_phases(self, phase_m: "Array") -> None:
        """What the model and the clock leave of each phase, whole cycles included. A missing phase is its last one."""
        ticks.centre(self._scratch.words, self._phase_words, self.clock_ticks)
        to_floats(phase_m, self._scratch.words, SLOTS)
        phase_m *= scalar(TICK_M)
        phase_m -= self.model_m


def _polynomial(out: "Array", t: "Array", coefficients: "tuple[Array, ...]") -> None:
    """The highest power comes first."""
    overwrite(out, coefficients[0])
    for at in range(1, len(coefficients)):
        out *= t
        out += coefficients[at]
