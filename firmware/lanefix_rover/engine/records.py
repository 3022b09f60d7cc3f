"""What passes between the tracker and the estimator. Each record is made once, and has one writer."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Sequence

    from lanefix_rover.kernels.arrays import Array


class BreakdownError(ArithmeticError):
    """A result is not a number, or is infinite. This alone is answered by a filter reset; all else is a bug."""


class Snapshot:
    """One epoch as the estimator needs it. The tracker writes it, and leaves it alone until the estimate is out.

    Arrays have an entry for each slot. Measurements are single differences, about the position that the tracker has.
    """

    tow_ms: int
    base_tow_ms: int
    age_s: float
    baseline_m: float
    rise_m: float  # the rover's height over the base
    interval_s: float
    since_update_s: float
    since_commit_s: float
    has_new_base: bool  # no update has used this base epoch yet
    is_shaken: bool  # a slip has just ended every arc, and its cause may have spoiled this epoch too
    was_bridged: bool  # since the last snapshot, there was a move that the phases could not vouch for
    unbroken_arcs: int
    covariance: "Array"  # of the tracker's position

    # The channels.
    keys: "array[int]"
    base_keys: "array[int]"
    seatings: "array[int]"  # for each channel; it changes whenever that takes another satellite
    groups: bytearray
    members: "Array"  # a row for each group, with 1 for its slots
    slots: int  # no slot from here on is in use
    wavelength_m: "Array"
    dispersion: "Array"
    glonass: "Array"
    twins: dict[int, int]
    slopes: "Array"  # how far each range grows for a metre east, north and up
    sin_el: "Array"

    # The pseudoranges.
    code_fit: "Array"  # the four rows of `Fit.table`
    code_weights: "Array"
    code_move_m: "Array"  # from the tracker's position to the one that they fit
    modelled_code_m2: "Array"  # before the learned factors

    # The phases.
    arcs: "array[int]"  # each arc's serial number, or 0 for none
    measured: "Array"
    half_open: "Array"
    arc_age_s: "Array"
    phase_m: "Array"
    phase_m2: "Array"
    slip_tests: "Array"
    leads_m: "Array"  # of GLONASS's phases over their pseudoranges; None if it has none
    stated_delays_m: "tuple[float, float] | None"  # between its code and its phase on each band, as the base has them

    # The base's own measurements, which show the ionosphere.
    base_sin_el: "Array"
    base_code_m: "Array"
    ephemerides: "list[array[int] | None]"  # of each channel
    base_flags: "Sequence[int]"
    base_phase_ticks: "Sequence[int]"
    base_locks_ms: "Sequence[int]"

    def detach(self) -> None:
        """Take copies of the arrays that the tracker changes in place, so that it may go on to the next epochs."""
        self.keys, self.base_keys, self.seatings = self.keys[:], self.base_keys[:], self.seatings[:]
        self.groups, self.members = self.groups[:], self.members.copy()
        self.wavelength_m, self.dispersion = self.wavelength_m.copy(), self.dispersion.copy()
        self.glonass, self.slopes = self.glonass.copy(), self.slopes.copy()
        self.code_fit, self.code_weights = self.code_fit.copy(), self.code_weights.copy()
        self.measured, self.half_open = self.measured.copy(), self.half_open.copy()
        self.arc_age_s, self.phase_m = self.arc_age_s.copy(), self.phase_m.copy()
        self.slip_tests, self.covariance = self.slip_tests.copy(), self.covariance.copy()
        self.base_flags, self.base_locks_ms = list(self.base_flags), list(self.base_locks_ms)
        self.base_phase_ticks = list(self.base_phase_ticks)
        self.base_code_m, self.ephemerides = self.base_code_m.copy(), self.ephemerides[:]

    def release(self) -> None:
        """Let go of the arrays, once the estimate is out."""
        for name in self.__dict__:
            setattr(self, name, None)


class Estimate:
    """What came of an update. The estimator writes it all at once, so the tracker may read it at any time."""

    def __init__(self) -> None:
        self.number = 0  # counts the estimates
        self.has_broken_down = False  # then nothing else in it holds
        self.reason = 0  # why the position is not fixed, or 0
        self.may_coast = self.was_committed = False
        self.step_m: "Array" = None  # to add to the position of the snapshot, east, north and up
        self.covariance: "Array" = None
        self.fault_m = (0.0, 0.0)  # how far, across and up, an undetected fault of one satellite may have moved it
        self.age_s = 0.0  # of the base's epoch
        self.ageing_covariance: "Array" = None  # what the position gains for each square second of that age
        self.ambiguities = self.fixed_ambiguities = 0
        self.success_rate = 0.0

        # The arcs that the tracker should end.
        self.outlier_slot = -1
        self.outlier_arc = 0
        self.ends_every_arc = False

        # What has been learned of the noise.
        self.code_factors: "Array" = None  # on each slot's variance
        self.phase_factor = self.change_factor = self.ionosphere_ppm = 0.0
        self.ageing_m_s: "Array" = None  # how fast each of the base's phases goes stale
        self.residuals_m: "Array" = None  # of the phases
        self.unknown_bias: "Array" = None  # positive where an arc is not to be fixed
