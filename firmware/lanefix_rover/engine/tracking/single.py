"""A position from one receiver's pseudoranges."""

from lanefix_models import ephemeris as field
from lanefix_models import noise
from lanefix_models.compat import const
from lanefix_models.constants import LIGHT_MPS
from lanefix_models.signals import BEIDOU, system_of
from lanefix_rover.engine import limits
from lanefix_rover.engine.sky.signals import by_band, by_satellite, slots_of, system_in
from lanefix_rover.engine.tracking.screening import screen_code
from lanefix_rover.engine.tracking.variances import dimming, write_level
from lanefix_rover.kernels.arrays import floats, np, overwrite, zeros
from lanefix_rover.kernels.chosen import count
from lanefix_rover.kernels.layout import CHANNELS, SLOTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.sky.channels import Channels
    from lanefix_rover.engine.sky.orbits import Orbits
    from lanefix_rover.engine.tracking.fit import Fit
    from lanefix_rover.engine.tracking.reading import Reading
    from lanefix_rover.kernels.arrays import Array

_B3_500HZ = const(2537040)  # BeiDou's clocks refer to this carrier
_FREE_FACTOR = const(4.5)  # one receiver has half the variance of two, and taking out the ionosphere triples the sigma
_LEAST_APART = const(0.1)  # keeps an empty slot from dividing by 0; any two bands differ by more in dispersion


class Single:
    """Each satellite gives one equation: free of the ionosphere if it has two bands, else less a typical delay.

    Pairs of bands can leave too few in each group, and they triple a reflection. Then one band of each is used.
    `has_reflections` tells whether the latest pseudoranges were as noisy as that.
    """

    def __init__(self, channels: "Channels", orbits: "Orbits") -> None:
        self._channels, self._orbits = channels, orbits
        self._group_delays_m: "Array" = None
        self._broadcast_m2: "Array" = None
        self._revisions = -1

    def solve(self, fit: "Fit", reading: "Reading", used: "Array") -> bool:
        """Fit the pseudoranges that are 1 in `used`. False when they give no position."""
        channels = self._channels
        code_m = reading.code_m - self._delays_m()
        guess_m = noise.obliquity(reading.sin_el) * channels.dispersion * limits.SINGLE_IONOSPHERE_M
        level_dbhz = zeros(SLOTS)
        write_level(level_dbhz, reading, channels.codeless)
        variances = noise.code_variance_m2(reading.sin_el, 1.0) * _FREE_FACTOR
        variances *= dimming(level_dbhz, reading)
        variances += self._broadcast_m2
        (first_m, second_m), (first, second) = by_band(code_m), by_band(channels.dispersion)
        free_m = first_m - (second_m - first_m) * (first / np.maximum(second - first, _LEAST_APART))
        (first_used, second_used), (first_weights, second_weights) = by_band(used), by_band(fit.weights)
        self.has_reflections = False
        for pairs in (first_used * second_used, zeros(CHANNELS)):
            values = code_m - guess_m
            second_values = by_band(values)[1]
            second_values += (free_m - second_values) * pairs
            overwrite(fit.weights, used / (variances + guess_m * guess_m))
            first_weights *= 1.0 - pairs
            second_weights *= 0.0 if count(pairs) else 1.0 - first_used
            second_weights += pairs / (0.5 * by_satellite(variances, {}))
            has_position = screen_code(fit, reading.slopes, values, channels.members)
            squares, redundancy = fit.misfit()
            is_quiet = squares <= limits.CHI_SQUARE * redundancy + limits.FACTOR_PRIOR
            if has_position and is_quiet and fit.spread_m2 < limits.CODE_SIGMA_M**2 / limits.MOST_FACTOR:
                break
            self.has_reflections = self.has_reflections or not is_quiet
        return has_position

    def _delays_m(self) -> "Array":
        """Each signal's delay within its satellite. Brings the variance of what is broadcast up to date too."""
        channels = self._channels
        if self._revisions != channels.revision + self._orbits.revision:
            self._revisions, delays_ps = channels.revision + self._orbits.revision, [0] * SLOTS
            for channel, record in enumerate(self._orbits.records):
                is_beidou = system_of(channels.satellites[channel]) == BEIDOU
                for slot in slots_of(channel):
                    if record is not None and not (is_beidou and channels.carriers_500hz[slot] == _B3_500HZ):
                        delays_ps[slot] = record[field.GROUP_DELAY_PS]
            gps_m2 = limits.SINGLE_GPS_M2
            by_system = gps_m2, limits.SINGLE_GLONASS_M2, limits.SINGLE_GALILEO_M2, limits.SINGLE_BEIDOU_M2, gps_m2
            self._broadcast_m2 = floats([by_system[system_in(key)] for key in channels.keys])
            self._group_delays_m = floats(delays_ps) * (LIGHT_MPS * 1e-12) * channels.dispersion
        return self._group_delays_m
