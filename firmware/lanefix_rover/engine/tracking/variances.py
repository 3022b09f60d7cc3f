"""The variance of each single difference: a model of elevation and C/N0, times factors that the estimator learns."""

from lanefix_models import noise
from lanefix_models.compat import const
from lanefix_rover.engine import limits
from lanefix_rover.engine.sky.signals import by_band
from lanefix_rover.kernels.arrays import np, overwrite, scalar
from lanefix_rover.kernels.chosen import count, keep_within, mark, median
from lanefix_rover.kernels.layout import SLOTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.records import Estimate
    from lanefix_rover.engine.sky.channels import Channels
    from lanefix_rover.engine.tracking.reading import Reading
    from lanefix_rover.engine.tracking.scratch import Scratch
    from lanefix_rover.kernels.arrays import Array

_ASIDE_MS = const(350)  # from the whole second, whose epoch has other work enough
_NO_LEVEL_DBHZ = const(0.01)  # under the smallest step that a message has


class Variances:
    """`code_m2` and `phase_m2` hold for the latest epoch. The arrays are replaced, and never changed."""

    def __init__(self, channels: "Channels", estimate: "Estimate", scratch: "Scratch") -> None:
        self._channels, self._estimate, self._scratch = channels, estimate, scratch
        self.modelled_code_m2: "Array" = None
        self.code_m2: "Array" = None
        self.phase_m2: "Array" = None
        self.change_m2: "Array" = None  # a phase's share in the variance of its change between two epochs
        self._heard = bytearray(SLOTS)
        self.reset()

    def reset(self) -> None:
        """Work them out afresh in the next epoch."""
        self._period = -1

    def assess(self, rover: "Reading", base: "Reading", tow_ms: int) -> None:
        """Set the variances for an epoch. They are kept for a while if the same signals are heard."""
        channels, heard, period = self._channels, self._scratch.vectors[0], (tow_ms + _ASIDE_MS) // 1000
        overwrite(heard, rover.present)
        heard *= base.present
        if not mark(self._heard, heard) and period == self._period and not channels.changed:
            return
        self._period = period
        rover_dbhz, base_dbhz, glonass_m2 = self._scratch.vectors
        write_level(rover_dbhz, rover, channels.codeless)
        write_level(base_dbhz, base, channels.base_codeless)
        weak = noise.weakness(rover_dbhz, base_dbhz)
        overwrite(glonass_m2, channels.glonass)
        glonass_m2 *= scalar(limits.GLONASS_CODE_M2)
        self.modelled_code_m2 = noise.code_variance_m2(rover.sin_el, weak)
        dimmed = dimming(rover_dbhz, rover)
        self.modelled_code_m2 *= dimmed
        self.modelled_code_m2 += glonass_m2
        self.code_m2 = self.modelled_code_m2 * self._estimate.code_factors
        self.phase_m2 = noise.phase_variance_m2(rover.sin_el, weak)
        self.phase_m2 *= scalar(self._estimate.phase_factor)
        self.change_m2 = self.phase_m2 * scalar(self._estimate.change_factor)
        self.phase_m2 *= np.sqrt(dimmed)  # a bent path lasts, and so cancels in the changes


def dimming(level_dbhz: "Array", reading: "Reading") -> "Array":
    """A factor on the variance of each pseudorange that is weaker than its elevation should make it.

    Such a signal has come through or round something, and so by a longer way. What all signals lack is the antenna's.
    """
    short_db = reading.sin_el * scalar(limits.ZENITH_GAIN_DB)
    short_db -= level_dbhz
    short_db -= scalar(median(short_db, reading.present))
    return noise.dimming(short_db)


def write_level(out: "Array", reading: "Reading", codeless: "Array") -> None:
    """C/N0 as a measure of quality. Where there is none, a typical value for the elevation stands in."""
    overwrite(out, reading.sin_el)
    out *= scalar(limits.ZENITH_GAIN_DB)
    out += scalar(limits.HORIZON_DBHZ)
    keep_within(out, reading.cn0_dbhz, _NO_LEVEL_DBHZ)
    out += reading.cn0_dbhz
    if count(codeless):
        first, second = by_band(out)
        second += np.clip(first - second, 0.0, limits.CODELESS_DB) * by_band(codeless)[1]
