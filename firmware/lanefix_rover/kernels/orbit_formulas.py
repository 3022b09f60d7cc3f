"""Orbits and ranges as programs for the machine of `pairs`, in metres and seconds. Angles are in turns.

They follow IS-GPS-200 table 20-IV, the BeiDou B1I ICD, and the GLONASS ICD (edition 5.1, A.3.1.2).
"""

from lanefix_models import ephemeris as field
from lanefix_models.compat import const
from lanefix_models.constants import EARTH_ROTATION_RAD_S, LIGHT_MPS
from lanefix_rover.kernels.layout import STEP_MS
from lanefix_rover.kernels.pairs import RESULTS, Pair, constant, integer, program

_TURN_2_44 = const(110534964875444)  # 2 pi in units of 2^-44


def kepler() -> bytes:
    """From a record, x, y, z and the clock.

    The inputs after the record are the milliseconds since toe and since toc, the system's two `EARTH` constants, and 1
    for a geostationary satellite.
    """
    turn, t, since_toc = constant(_TURN_2_44) / (1 << 44), integer(27) / 1000, integer(28) / 1000
    root_a, e = integer(field.SQRT_A) / (1 << 19), integer(field.ECCENTRICITY) / (1 << 33)
    a = root_a * root_a
    motion = integer(29) / (1 << 16) / a / root_a / turn + integer(field.DELTA_N) / (1 << 44)
    cos, sin = _direction(integer(field.M0) / (1 << 32) + motion * t, turn)
    shift = constant(0)
    for terms in (5, 2, 0):  # Newton's method on Kepler's equation, turning the anomaly on by ever smaller steps
        step = (e * sin - shift) / (1 - e * cos)
        cos, sin = _turned(cos, sin, _small(step, terms))
        shift += step
    drift = integer(field.AF1) + integer(field.AF2) / (1 << 16) * since_toc
    clock = (integer(field.AF0) + drift / (1 << 16) * since_toc) / (1 << 34) + e * root_a * sin * -4.442807633e-10
    r = 1 - e * cos
    perigee = _direction(integer(field.PERIGEE) / (1 << 32), turn)
    cos, sin = _turned((cos - e) / r, (1 - e * e).sqrt() * sin / r, perigee)
    twice = _turned(cos, sin, (cos, sin))
    du, di, dr = [integer(at) * twice[0] + integer(at + 1) * twice[1] for at in (field.CUC, field.CIC, field.CRC)]
    r = a * r + dr / 64
    x, y = _turned(r * cos, r * sin, _small(du / (1 << 31), 0))
    cos, sin = _direction(_angle(field.I0, t) + di / (1 << 31) / turn, turn)
    y, z = y * cos, y * sin
    spin = integer(30) * 1000 / (1 << 64) / turn
    x, y = _turned(x, y, _direction(_angle(field.OMEGA0, t) - spin * integer(field.TOE_S), turn))
    y, z = _turned(y, z, _small(integer(31) * turn / 72, 4))  # geostationary elements are tilted by 5 degrees
    y, x = _turned(y, x, _direction(spin * t, turn))
    return program((x, y, z, clock * LIGHT_MPS))


def glonass_start() -> bytes:
    """From a record, x, y, z, a place for the clock, and the velocity, all at toe."""
    position = [integer(field.POSITION + axis) * 1000 / (1 << 11) for axis in range(3)]
    velocity = [integer(field.VELOCITY + axis) * 1000 / (1 << 20) for axis in range(3)]
    return program(position + [constant(0)] + velocity)


def glonass_step() -> bytes:
    """Moves those results on by the classical Runge-Kutta rule.

    The inputs after the record are the milliseconds of the step, and those since toe at its end.
    """
    h, spin = integer(27) / 1000, constant(7292115) / 10**11
    pull = [integer(field.ACCELERATION + axis) * 1000 / (1 << 30) for axis in range(3)]
    start = total = trial = [Pair(RESULTS + at) for at in (0, 1, 2, 4, 5, 6)]
    for weight, share in ((6, 2), (3, 2), (3, 1), (6, 1)):
        x, y, z, vx, vy, vz = trial
        r2 = x * x + y * y + z * z
        gravity = constant(3986004418 * 10**5) / r2 / r2.sqrt()
        oblate = gravity / r2 * (1.5 * 1.08262575e-3 * 6378136.0**2)
        gravity += oblate * (1 - z * z / r2 * 5)
        ax, ay = (x * spin + vy * 2) * spin - gravity * x, (y * spin - vx * 2) * spin - gravity * y
        rates = vx, vy, vz, pull[0] + ax, pull[1] + ay, pull[2] - (gravity + oblate * 2) * z
        whole, part = h / weight, h / share
        total = [value + rate * whole for value, rate in zip(total, rates)]
        trial = [value + rate * part for value, rate in zip(start, rates)]
    clock = (integer(field.AF0) + integer(field.AF1) / (1 << 16) * integer(28) / 1000) / (1 << 34)
    return program(total[:3] + [clock * LIGHT_MPS] + total[3:])


def window() -> bytes:
    """The column of `orbit_portable.fit`, then its origin in 256 ticks and its slope.

    The inputs are five states, the anchor as integers, and the nine entries of its axes.
    """
    anchor = [integer(20 + axis) / 10_000 for axis in range(3)]
    spin, step_s = EARTH_ROTATION_RAD_S / LIGHT_MPS, STEP_MS // 1000
    ranges, sights = [], []
    for at in range(0, 20, 4):
        x, y = Pair(at), Pair(at + 1)
        dx, dy, dz = x - anchor[0], y - anchor[1], Pair(at + 2) - anchor[2]
        distance = (dx * dx + dy * dy + dz * dz).sqrt()
        ranges.append(distance - Pair(at + 3) + (x * anchor[1] - y * anchor[0]) * spin)
        sights.append((dx / distance + y * spin, dy / distance - x * spin, dz / distance))
    millisecond = constant(LIGHT_MPS) / 1000
    tick = millisecond / (1 << 30)
    middle, rise, bend, odd, even = _differences(ranges)
    rest = middle - (middle / millisecond).round() * millisecond
    origin, slope = (rest / tick / 256).round(), (rise / tick / (2 * STEP_MS)).round()
    column = [
        rest - origin * tick * 256,
        ((rise - slope * tick * (2 * STEP_MS)) * 6 - odd) / (12 * step_s),
        (bend * 12 - even) / (24 * step_s**2),
        odd / (12 * step_s**3),
        even / (24 * step_s**4),
        slope * tick * 1000,
        middle,
        Pair(11) / LIGHT_MPS,
    ]
    quadratics = []
    for values in zip(*sights):
        middle, rise, bend, odd, even = _differences(list(values))
        quadratics.append((middle, (rise * 96 - odd * 13) / (192 * step_s), (bend * 12 - even) / (24 * step_s**2)))
    for x, y, z in zip(*quadratics):
        column += [x * Pair(at) + y * Pair(at + 1) + z * Pair(at + 2) for at in (23, 26, 29)]
    return program(column + [origin, slope])


def _differences(values: list[Pair]) -> tuple[Pair, Pair, Pair, Pair, Pair]:
    """The middle one of five values, and their central differences."""
    f0, f1, middle, f3, f4 = values
    rise, bend = f3 - f1, f3 + f1 - middle * 2
    return middle, rise, bend, f4 - f0 - rise * 2, f4 + f0 - middle * 2 - bend * 4


def _angle(at: int, t: Pair) -> Pair:
    """An angle of the record that its rate follows."""
    return integer(at) / (1 << 32) + integer(at + 1) / (1 << 44) * t


def _direction(turns: Pair, turn: Pair) -> tuple[Pair, Pair]:
    """The cosine and sine, from those of an eighth of the angle."""
    cos, sin = _small((turns - turns.round()) * turn / 8, 5)
    for _ in range(3):
        twice = sin + sin
        cos, sin = 1 - twice * sin, twice * cos
    return cos, sin


def _small(radians: Pair, terms: int) -> tuple[Pair, Pair]:
    """The cosine and sine of a small angle, with this many terms of the sine's series after its first."""
    square, sin = radians * radians, radians
    for k in range(2 * terms, 0, -2):
        sin = radians - sin * square / (k * k + k)
    return (1 - sin * sin).sqrt(), sin


def _turned(x: Pair, y: Pair, direction: tuple[Pair, Pair]) -> tuple[Pair, Pair]:
    cos, sin = direction
    return x * cos - y * sin, x * sin + y * cos
