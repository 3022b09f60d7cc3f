"""What the rover reports for an epoch."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.place import Place

# Values of `Solution.quality`, numbered as in RTKLIB's solution files.
NONE = 0
FIXED = 1
FLOAT = 2
DIFFERENTIAL = 4
SINGLE = 5

# Values of `SignalStatus.state`.
LEFT_OUT = 0
CODE_ONLY = 1
FLOATING = 2
RESOLVED = 3


class Solution:
    """The antenna's position at one rover epoch. With quality NONE, only the time and the reason hold."""

    # Of the line from the first antenna to a second. All but the reason are None unless the heading is proved.
    heading_reason: "int | None" = None  # why it is not, or 0; None with one antenna
    heading_deg: "float | None" = None  # clockwise from true north
    heading_sigma_deg: "float | None" = None
    pitch_deg: "float | None" = None  # positive while the second antenna is the higher
    pitch_sigma_deg: "float | None" = None
    antenna_distance_m: "float | None" = None  # as measured in this epoch

    def __init__(self, week: int, tow_ms: int) -> None:
        self.week = week  # GPS week, or -1 while unknown
        self.tow_ms = tow_ms  # GPS time, with the receiver's clock error removed once there is a position
        self.quality = NONE
        self.reason = 0  # why the quality is not FIXED: a code from `reasons`
        self.ecef_01mm = (0, 0, 0)
        self.velocity_enu_mps: tuple[float, float, float] | None = None
        self.velocity_sigma_mps: float | None = None  # of all three parts together; recordings do not keep it
        self.covariance_enu_m2 = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)  # ee, nn, uu, en, nu, ue
        self.protection_m: tuple[float, float] | None = None  # across and up: what the error should never exceed
        self.satellites: tuple[int, ...] = ()  # those in use
        self.hdop = 0.0
        self.vdop = 0.0
        self.age_ms: int | None = None  # of the corrections in use
        self.station_id = 0
        self.ambiguities = 0  # double differences in the filter
        self.fixed_ambiguities = 0  # how many integer combinations of them passed the test
        self.success_rate = 0.0  # of bootstrapping those, or all when none passed
        self.events: tuple[tuple[int, int, int], ...] = ()  # (reason, satellite or -1, signal or 0) of each reset

    @property
    def latitude_e10(self) -> "int | None":
        """In units of 1e-10 degree, since a board's floats would round it to half a metre. None with no position."""
        return self._geodetic(0)

    @property
    def longitude_e10(self) -> "int | None":
        """Likewise, from -180 to 180 degrees."""
        return self._geodetic(1)

    @property
    def height_01mm(self) -> "int | None":
        """Above the ellipsoid. None with no position."""
        return self._geodetic(2)

    def offset_m(self, place: "Place") -> "tuple[float, float, float] | None":
        """How far the position lies east, north and up of a `lanefix_rover.place.Place`. None with no position."""
        if not self.quality:
            return None
        east, north, up = place.offset_01mm(self.ecef_01mm)
        return east / 10_000, north / 10_000, up / 10_000

    def __repr__(self) -> str:
        from lanefix_rover.place import describe

        return describe(self.week, self.tow_ms, self.quality, self.ecef_01mm)

    def _geodetic(self, index: int) -> "int | None":
        from lanefix_rover.place import geodetic

        return geodetic(self.ecef_01mm)[index] if self.quality else None


class SignalStatus:
    """What became of one of the rover's signals in the latest epoch."""

    def __init__(self, satellite: int, signal: int, state: int, reason: int) -> None:
        self.satellite = satellite
        self.signal = signal
        self.state = state
        self.reason = reason  # why it was left out or reset in this epoch, else 0
        self.cn0_dbhz: float | None = None
        self.azimuth_deg: float | None = None
        self.elevation_deg: float | None = None
        self.code_residual_m: float | None = None
        self.phase_residual_m: float | None = None


class Audit:
    """The resolver's problem and answer in the latest epoch, as plain lists, for a host to check.

    Arc i is `arcs[i]`: (satellite, rover's signal, base's signal, whole cycles, phase less code in metres). The
    last is rover minus base, and tells a host how many cycles an encoder took from the phase on its way here.
    The rover-minus-base ambiguity of arc i, with phase = range + wavelength * ambiguity, is its whole cycles plus a
    remainder. The resolver sees double differences of remainders: `pairs[j]` is (arc, pivot arc).
    """

    def __init__(self) -> None:
        self.arcs: list[tuple[int, int, int, int, float]] = []
        self.pairs: list[tuple[int, int]] = []
        self.float_cycles: list[float] = []  # one for each pair
        self.information_root: list[list[float]] = []  # S, where the covariance of the floats is inv(S'S)
        self.combinations: list[list[int]] = []  # rows over the pairs: the combinations that were fixed
        self.integers: list[int] = []  # the value of each
