"""Physical constants, as IS-GPS-200 and WGS 84 define them."""

LIGHT_MPS = 299792458
EARTH_ROTATION_RAD_S = 7.2921151467e-5
EARTH_RADIUS_M = 6378137  # the ellipsoid's semi-major axis
EARTH_FLATTENING = 1 / 298.257223563
