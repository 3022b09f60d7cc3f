"""From a fixed baseline to a solution's heading and pitch."""

from math import atan2, degrees, sqrt, tan

from lanefix_models.constants import EARTH_RADIUS_M
from lanefix_rover import reasons
from lanefix_rover.engine import heading_limits
from lanefix_rover.engine.fixing.acceptance import is_precise, is_protected, protection_m, sigmas_m
from lanefix_rover.kernels.arrays import cells

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.station import Site
    from lanefix_rover.kernels.arrays import Array
    from lanefix_rover.solution import Solution


def local_m(baseline_m: "Array", site: "Site") -> tuple[float, float, float]:
    """East, north and up where the site is, and not at its anchor."""
    (east, north, up), (x, y, _) = baseline_m.tolist(), site.offset_m.tolist()
    x, y = x / EARTH_RADIUS_M, y / EARTH_RADIUS_M
    turn = x * tan(site.lat_rad)
    return east + north * turn - up * x, north - east * turn - up * y, up + east * x + north * y


def write_angles(
    solution: "Solution", baseline_m: tuple[float, float, float], covariance: "Array", fault_m: tuple[float, float]
) -> int:
    """Returns 0, or why the baseline is too poor to steer by. The solution is then left alone."""
    (east, north, up), c, sigmas = baseline_m, cells(covariance), sigmas_m(covariance)
    across_m = sqrt(east * east + north * north)
    if across_m < heading_limits.LEAST_ACROSS_M:
        return reasons.ANTENNAS_TOO_CLOSE
    east, north, length_m = east / across_m, north / across_m, sqrt(across_m * across_m + up * up)
    side_m2 = abs(north * north * c[0] + east * east * c[4] - 2 * east * north * c[1])
    side_m = protection_m((sqrt(side_m2), 0.0), fault_m)[0]
    allowed_m = max(across_m * heading_limits.PROTECTION_RAD, heading_limits.LEAST_PROTECTION_M)
    if not (side_m < allowed_m and is_precise(*sigmas) and is_protected(*protection_m(sigmas, fault_m))):
        return reasons.UNPROTECTED
    rising_m2 = (
        across_m**2 * c[8] + up * up * (c[0] + c[4] - side_m2) - 2 * across_m * up * (east * c[2] + north * c[5])
    )
    solution.heading_deg = (degrees(atan2(east, north)) + 360.0) % 360.0
    solution.heading_sigma_deg = degrees(sqrt(side_m2) / across_m)
    solution.pitch_deg, solution.pitch_sigma_deg = (
        degrees(atan2(up, across_m)),
        degrees(sqrt(abs(rising_m2))) / length_m**2,
    )
    solution.antenna_distance_m = length_m
    return 0
