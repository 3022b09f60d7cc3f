"""How noisy a single difference is. Each function takes floats or ndarrays.

They work in place where they can, since each new array is garbage on a board.
"""

from lanefix_models.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_SHELL_RATIO_SQUARED = const(0.8985)  # (R / (R + 350 km))^2


def weakness(rover_cn0_dbhz: "Any", base_cn0_dbhz: "Any") -> "Any":
    """About 1 at 45 dB-Hz. The rover's term is steeper than thermal noise: a weak signal there is often a bent one."""
    rover, base = 45.0 - rover_cn0_dbhz, 45.0 - base_cn0_dbhz
    rover *= 0.15
    base *= 0.1
    base = 10.0**base
    base *= 0.3
    return 10.0**rover + base


def dimming(short_db: "Any") -> "Any":
    """A factor on the variance of a signal that is this much weaker than usual. The first 3 dB are no sign."""
    short_db -= 3.0
    short_db += abs(short_db)
    short_db *= 0.075  # as steep as `weakness`
    return 10.0**short_db


def phase_variance_m2(sin_el: "Any", weak: "Any") -> "Any":
    """Of a phase, given its `weakness`."""
    variance = 1.0 / (sin_el * sin_el) + weak
    variance += 1.0
    variance *= 4e-6
    return variance


def code_variance_m2(sin_el: "Any", weak: "Any") -> "Any":
    """Of a pseudorange, given its `weakness`."""
    variance = 0.04 / (sin_el * sin_el) + weak * 0.09
    variance += 0.0625
    return variance


def obliquity(sin_el: "Any") -> "Any":
    """The slant ionospheric delay over the vertical one, through a thin shell."""
    return (1.0 - (1.0 - sin_el * sin_el) * _SHELL_RATIO_SQUARED) ** -0.5
