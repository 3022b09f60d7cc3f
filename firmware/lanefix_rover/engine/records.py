"""What passes between the tracker and the estimator. Each record is made once, and has one writer."""

from lanefix_rover.kernels.arrays import integers, zeros
from lanefix_rover.kernels.layout import CHANNELS, SLOTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.kernels.arrays import Array


class BreakdownError(ArithmeticError):
    """A result is not a number, or is infinite. This alone is answered by a filter reset; all else is a bug."""


class Snapshot:
    """One epoch as the estimator needs it. The tracker writes it, and leaves it alone until the estimate is out.

    Arrays have an entry for each slot. Measurements are single differences, about the position that the tracker has.
    """

    def __init__(self) -> None:
        self.tow_ms = self.base_tow_ms = 0
        self.age_s = self.baseline_m = self.rise_m = 0.0  # the last is the rover's height over the base
        self.interval_s = self.since_update_s = self.since_commit_s = 0.0
        self.has_new_base = False  # no update has used this base epoch yet
        self.has_late_slip = False  # one was found after the tracker had to wait for more phases
        self.unbroken_arcs = 0

        # The channels.
        self.keys, self.base_keys = integers(SLOTS), integers(SLOTS)
        self.seatings = integers(CHANNELS)  # changes whenever the channel takes another satellite
        self.groups = bytearray(SLOTS)
        self.members: "Array" = None  # a row for each group, with 1 for its slots
        self.slots = 0  # no slot from here on is in use
        self.wavelength_m, self.dispersion, self.glonass = zeros(SLOTS), zeros(SLOTS), zeros(SLOTS)
        self.slopes = zeros((3, SLOTS))  # how far each range grows for a metre east, north and up
        self.sin_el: "Array" = None

        # The pseudoranges. The four rows of their fit are as in `Fit`.
        self.code_fit, self.code_weights = zeros((4, SLOTS)), zeros(SLOTS)
        self.code_move_m = zeros(3)  # from the tracker's position to the one that they fit
        self.modelled_code_m2: "Array" = None  # before the learned factors

        # The phases.
        self.arcs = integers(SLOTS)  # each arc's serial number, or 0 for none
        self.measured, self.half_open, self.arc_age_s = zeros(SLOTS), zeros(SLOTS), zeros(SLOTS)
        self.phase_m, self.slip_tests = zeros(SLOTS), zeros(SLOTS)
        self.phase_m2: "Array" = None

        # The base's own phases, which show the ionosphere.
        self.base_flags, self.base_phase_ticks, self.base_locks_ms = integers(SLOTS), integers(SLOTS), integers(SLOTS)


class Estimate:
    """What came of an update. The estimator writes it all at once, so the tracker may read it at any time."""

    def __init__(self) -> None:
        self.number = 0  # counts the estimates
        self.has_broken_down = False  # then nothing else in it holds
        self.reason = 0  # why the position is not fixed, or 0
        self.is_held = self.was_committed = False
        self.step_m: "Array" = None  # to add to the position of the snapshot, east, north and up
        self.covariance: "Array" = None
        self.ambiguities = self.fixed_ambiguities = 0
        self.success_rate = self.chi_square = 0.0

        # The arcs that the tracker should end.
        self.outlier_slot = -1
        self.outlier_arc = 0
        self.ends_every_arc = False

        # What has been learned of the noise.
        self.code_factors: "Array" = None  # on each slot's variance
        self.phase_factor = self.ionosphere_ppm = 0.0
        self.residuals_m: "Array" = None  # of the phases
        self.unknown_bias: "Array" = None  # positive where an arc is not to be fixed
