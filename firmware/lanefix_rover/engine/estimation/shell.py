"""What an even ionosphere does to a single difference. Loaded only on a baseline that is long enough for it to matter.

The Earth is round, so a signal meets the ionosphere at another angle above each receiver. Under a tropical afternoon's
10 m of delay, that makes 4 mm for each km of baseline at low elevations. The base's pseudoranges measure that delay.
"""

from math import exp

from lanefix_models import ephemeris as field
from lanefix_models import noise
from lanefix_models.compat import const
from lanefix_models.constants import LIGHT_MPS
from lanefix_models.signals import BEIDOU, GLONASS
from lanefix_rover.engine import bounds, limits
from lanefix_rover.engine.sky.signals import band_in, slots_of, system_in
from lanefix_rover.kernels.arrays import cells

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from lanefix_rover.engine.records import Snapshot
    from lanefix_rover.kernels.arrays import Array

_B3 = const(6)  # BeiDou's clocks refer to this band


class Shell:
    """`vertical_m` is the delay straight up on L1."""

    def __init__(self) -> None:
        self.vertical_m = self._squares = self._products = self._wait_s = 0.0

    def delays_m(self, epoch: "Snapshot") -> "Array":
        """Rover minus base, for each slot."""
        obliquity = noise.obliquity(epoch.base_sin_el)
        self._wait_s -= epoch.since_update_s
        if self._wait_s < 1e-3 * limits.TAG_SLACK_MS:
            self._wait_s = limits.CORRELATION_S
            self._learn(epoch, cells(obliquity))
        return (noise.obliquity(epoch.sin_el) - obliquity) * epoch.dispersion * epoch.measured * self.vertical_m

    def _learn(self, epoch: "Snapshot", obliquity: "Array") -> None:
        """Fit the slant delays to the obliquity, with an unknown bias of the receiver for each pair of signals."""
        keep, sums = exp(-limits.CORRELATION_S / limits.IONOSPHERE_S), {}  # type: ignore[var-annotated]
        self._squares *= keep
        self._products *= keep
        for slot, slant_m in _slant_delays_m(epoch):
            w, x, groups = cells(epoch.base_sin_el)[slot], obliquity[slot], tuple(epoch.groups[slot : slot + 2])
            self._squares += w * x * x
            self._products += w * x * slant_m
            weight, xs, ys = sums.get(groups, (0.0, 0.0, 0.0))
            sums[groups] = weight + w, xs + w * x, ys + w * slant_m
        for weight, xs, ys in sums.values():
            self._squares -= xs * xs / weight
            self._products -= xs * ys / weight
        information = self._squares + limits.SINGLE_IONOSPHERE_M**-2  # a slant delay is good to about a metre
        vertical_m = self._products / information - information**-0.5  # less its sigma, or a thin one would be noise
        self.vertical_m = min(max(vertical_m, 0.0), bounds.THICKEST_IONOSPHERE_M)


def _slant_delays_m(epoch: "Snapshot") -> "Iterator[tuple[int, float]]":
    """The first slot and the delay on L1 of each satellite that has two sound pseudoranges and a known group delay."""
    weights, code_m, dispersion = cells(epoch.code_weights), cells(epoch.base_code_m), cells(epoch.dispersion)
    for channel, record in enumerate(epoch.ephemerides):
        first, second = slots_of(channel)
        system = system_in(epoch.keys[first])
        if record is None or not (weights[first] and weights[second]) or system == GLONASS:
            continue
        inner_m, apart = record[field.GROUP_DELAY_PS] * (LIGHT_MPS * 1e-12), dispersion[second] - dispersion[first]
        if system != BEIDOU:
            yield first, (code_m[second] - code_m[first]) / apart - inner_m
        elif band_in(epoch.keys[second]) == _B3:
            yield first, (code_m[second] - code_m[first] + inner_m) / apart
