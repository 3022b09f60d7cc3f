"""GLONASS orbits from the broadcast state vector, with the forces of the GLONASS ICD (edition 5.1, A.3.1.2).

Integrating the whole motion in integers would cost millions of instructions. So, as in Encke's method, the motion
is split in the inertial frame that matches ECEF at toe. The part r0 * cos(n t) + v0 / n * sin(n t) is exact in
integers. The deviation from it stays within some kilometres, and takes a few steps in floats.
"""

import math
from array import array

from lanefix_models.compat import const
from lanefix_models.ephemeris import ACCELERATION, POSITION, VELOCITY, is_near_circular
from lanefix_models.fixedpoint import RADIAN, sin_cos

__all__ = ["is_near_circular", "positions"]

# Lengths are in 0.01 mm and times in milliseconds.
_GM = 3986004418 * 10**14
_GM_FLOAT = 3.986004418e23
_J2_FORCE = 1.5 * 1.08262575e-3 * 6378136e5**2
_EARTH_RATE = 1345157791611  # 2^-64 rad/ms
_EARTH_RATE_FLOAT = 7.292115e-8
_LONGEST_STEP_MS = const(150_000)  # keeps the integration error to some millimetres on the most eccentric orbits


def positions(ephemeris: "array[int]", times_ms: list[int]) -> list[tuple[int, int, int, float]]:
    """The ECEF position at each time since toe, and a relativistic term of 0: the broadcast clock holds it."""
    x0, y0, z0 = [km * 390_625 >> 3 for km in ephemeris[POSITION : POSITION + 3]]
    vx, vy, vz = [kmps * 100_000 << 44 for kmps in ephemeris[VELOCITY : VELOCITY + 3]]  # 2^-64 of our units
    r_squared = x0 * x0 + y0 * y0 + z0 * z0
    r = math.sqrt(r_squared)
    n = int(math.sqrt(_GM_FLOAT / r) / r * RADIAN)  # 2^-64 rad/ms
    x1, y1, z1 = (vx - _EARTH_RATE * y0) // n, (vy + _EARTH_RATE * x0) // n, vz // n
    # The float n is a little off: GM / r^3 = n^2 * (1 + mismatch).
    n_r = n * n * r_squared
    mismatch = ((_GM * _GM << 296) // (n_r * n_r * r_squared) - (1 << 40)) / (1 << 41)
    deviation = _Deviation(
        (float(x0), float(y0), float(z0), float(x1), float(y1), float(z1)),
        (x1 * x1 + y1 * y1 + z1 * z1 - r_squared) / (r * r),
        2 * (x0 * x1 + y0 * y1 + z0 * z1) / (r * r),
        mismatch,
        n / RADIAN,
        [kmps2 * (100 / (1 << 30)) for kmps2 in ephemeris[ACCELERATION : ACCELERATION + 3]],
    )
    path = []
    for t_ms in times_ms:
        dx, dy, dz = deviation.at(t_ms)
        sin, cos = sin_cos(n * t_ms)
        x = (x0 * cos + x1 * sin >> 44) + int(dx)
        y = (y0 * cos + y1 * sin >> 44) + int(dy)
        z = (z0 * cos + z1 * sin >> 44) + int(dz)
        sin, cos = sin_cos(_EARTH_RATE * t_ms)
        path.append((x * cos + y * sin >> 44, y * cos - x * sin >> 44, z, 0.0))
    return path


class _Deviation:
    """The orbit minus its harmonic part. Time in here is the angle n * t, so a force has the unit of a length."""

    def __init__(
        self, axes: tuple[float, ...], stretch: float, skew: float, mismatch: float, n: float, lunisolar: list[float]
    ) -> None:
        x, y, z = axes[:3]
        inverse_r2 = 1.0 / (x * x + y * y + z * z)
        self._terms = axes + (stretch, skew, mismatch, inverse_r2, _J2_FORCE * inverse_r2, _EARTH_RATE_FLOAT / n)
        self._lunisolar = [acceleration / (n * n) for acceleration in lunisolar]
        self._n = n
        self._t_ms = 0
        self._state = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0) + self._force(0.0, 0.0, 0.0, 0.0)

    def at(self, t_ms: int) -> tuple[float, float, float]:
        """Step on to this time, by the fourth-order Runge-Kutta-Nystrom rule with its last force reused."""
        x, y, z, vx, vy, vz, ax, ay, az = self._state
        steps = -(-abs(t_ms - self._t_ms) // _LONGEST_STEP_MS)
        angle = self._n * self._t_ms
        for _ in range(steps):
            h = self._n * (t_ms - self._t_ms) / steps
            half, quarter, sixth = 0.5 * h, 0.25 * h, h / 6.0
            bx, by, bz = self._force(
                angle + half,
                x + half * (vx + quarter * ax),
                y + half * (vy + quarter * ay),
                z + half * (vz + quarter * az),
            )
            bx, by, bz = bx + bx, by + by, bz + bz
            vx, vy, vz = vx + sixth * (ax + bx), vy + sixth * (ay + by), vz + sixth * (az + bz)
            x, y, z = x + h * vx, y + h * vy, z + h * vz
            angle += h
            ax, ay, az = self._force(angle, x, y, z)
            vx, vy, vz = vx + sixth * (ax + bx), vy + sixth * (ay + by), vz + sixth * (az + bz)
        self._t_ms = t_ms
        self._state = (x, y, z, vx, vy, vz, ax, ay, az)
        return x, y, z

    def _force(self, angle: float, dx: float, dy: float, dz: float) -> tuple[float, float, float]:
        x0, y0, z0, x1, y1, z1, stretch, skew, mismatch, inverse_r2, j2, spin = self._terms
        sin, cos = math.sin(angle), math.cos(angle)
        x, y, z = x0 * cos + x1 * sin + dx, y0 * cos + y1 * sin + dy, z0 * cos + z1 * sin + dz
        # q = (r / r0)^2 - 1 and g = (r0 / r)^3 - 1, formed without subtracting large numbers.
        q = sin * (stretch * sin + skew * cos) + 2.0 * (x * dx + y * dy + z * dz) * inverse_r2
        g = mismatch - q * (1.5 - q * (1.875 - q * 2.1875))
        oblate = j2 * (1.0 - 2.5 * q)
        g += oblate * (1.0 - 5.0 * z * z * inverse_r2 * (1.0 - q))
        # The Sun's and Moon's pull is constant in ECEF, so it turns in this frame.
        lx, ly, lz = self._lunisolar
        turn = spin * angle
        cos = 1.0 - 0.5 * turn * turn
        return lx * cos - ly * turn - dx - g * x, ly * cos + lx * turn - dy - g * y, lz - dz - (g + 2.0 * oblate) * z
