"""A position from one receiver's pseudoranges."""

from lanefix_models import ephemeris as field
from lanefix_models import noise
from lanefix_models.compat import const
from lanefix_models.constants import LIGHT_MPS
from lanefix_models.signals import BEIDOU
from lanefix_rover.engine.screening import screen_code
from lanefix_rover.kernels.arrays import floats, np, zeros
from lanefix_rover.kernels.layout import SLOTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.channels import Channels
    from lanefix_rover.engine.fit import Fit
    from lanefix_rover.engine.reading import Reading
    from lanefix_rover.engine.tracks import Tracks
    from lanefix_rover.kernels.arrays import Array

_TYPICAL_IONOSPHERE_M = const(3.0)  # straight up on L1, and as good a guess at its sigma
_B3_500HZ = const(2537040)  # BeiDou's clocks refer to this carrier
_METRES_PER_PS = LIGHT_MPS * 1e-12


def single_fit(reading: "Reading", used: "Array", channels: "Channels", tracks: "Tracks") -> "Fit | None":
    """Each satellite gives one equation: free of the ionosphere if it has two bands, else less a typical delay."""
    dispersion = channels.dispersion
    delays = []
    for slot in range(SLOTS):
        record = tracks.records[slot >> 1]
        plain = record is None or channels.carriers_500hz[slot] == _B3_500HZ and channels.keys[slot] >> 11 == BEIDOU
        delays.append(0 if plain or record is None else record[field.GROUP_DELAY_PS])
    code_m = reading.code_m - floats(delays) * _METRES_PER_PS * dispersion
    guess_m = noise.obliquity(reading.sin_el) * dispersion * _TYPICAL_IONOSPHERE_M
    variances = noise.code_variance_m2(reading.sin_el, 1.0) * 9.0 + channels.glonass * 25.0 + 2.0
    for pairs in (used[0::2] * used[1::2], zeros(SLOTS // 2)):  # pairs can leave too few in each group
        values, weights = code_m - guess_m, used / (variances + guess_m * guess_m)
        ratio = dispersion[0::2] / np.maximum(dispersion[1::2] - dispersion[0::2], 0.1)
        free_m = code_m[0::2] - (code_m[1::2] - code_m[0::2]) * ratio
        values[1::2] = values[1::2] + (free_m - values[1::2]) * pairs
        weights[1::2] = pairs / variances[1::2] + weights[1::2] * (1.0 - used[0::2]) * (np.sum(pairs) == 0)
        weights[0::2] = weights[0::2] * (1.0 - pairs)
        fit = screen_code(reading.slopes, values, weights, channels.members)
        if fit and fit.spread_m2 < 400.0:
            break
    return fit
