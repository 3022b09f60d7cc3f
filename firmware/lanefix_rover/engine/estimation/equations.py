"""One epoch's single differences as equations in the filter's unknowns."""

from lanefix_models import troposphere
from lanefix_rover.engine import limits
from lanefix_rover.engine.estimation.noise import robust_shares
from lanefix_rover.engine.sky.signals import by_band
from lanefix_rover.kernels import layout
from lanefix_rover.kernels.arrays import np, overwrite, zeros
from lanefix_rover.kernels.chosen import fill
from lanefix_rover.kernels.layout import AMBIGUITIES, CHANNELS, SLOTS, STATES, TROPOSPHERE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.records import Snapshot
    from lanefix_rover.kernels.arrays import Array


class Equations:
    """`code` and `phase` are designs, as `layout` has them, about a state. Weights are one over a variance."""

    def __init__(self, epoch: "Snapshot") -> None:
        self.epoch = epoch
        self.code, self.phase = zeros((layout.DESIGN_ROWS, SLOTS)), zeros((layout.DESIGN_ROWS, SLOTS))

    def form(self, state: "Array", ionosphere_m: "Array", ageing_m_s: "Array") -> None:
        """Write them from the snapshot. `ionosphere_m` is how far each range moves for one ppm of ionosphere."""
        epoch, code, phase = self.epoch, self.code, self.phase
        code_residuals_m, _, _, code_tests = epoch.code_fit
        self.phase_m2 = (epoch.phase_m2 + (ageing_m_s * epoch.age_s) ** 2) / robust_shares(epoch.slip_tests)
        self.code_weights = epoch.code_weights * robust_shares(code_tests)
        self.phase_weights = epoch.measured / self.phase_m2
        wet_m = 1e-6 * limits.TROPOSPHERE_PPM * epoch.baseline_m + limits.TROPOSPHERE_PER_HEIGHT * abs(epoch.rise_m)
        weight, delay, wet, _, _, _, _, residuals = code
        fill(weight, 1.0)
        overwrite(delay, ionosphere_m)
        overwrite(wet, troposphere.wet_mapping(epoch.sin_el) * wet_m)
        overwrite(code[layout.POSITION_TERMS : layout.AMBIGUITY_TERM], epoch.slopes)
        overwrite(phase, code)
        overwrite(residuals, code_residuals_m + np.dot(epoch.slopes.transpose(), epoch.code_move_m))
        residuals -= _effect(code, state)
        _, advance, _, _, _, _, wavelength, residuals = phase
        advance *= -1.0
        overwrite(wavelength, epoch.wavelength_m)
        overwrite(residuals, epoch.phase_m - _effect(phase, state))

    def take_out_ionosphere(self, delays_m: "Array") -> None:
        """Allow for a part of it that is known. Only the phases are precise enough to show it."""
        residuals = self.phase[layout.RESIDUAL]
        residuals += delays_m

    def weighted(self, code_weights: "Array", phase_weights: "Array", room: "Array") -> "tuple[Array, Array]":
        """Both designs over their sigmas. They are written into `room`, a matrix; if that is None, over themselves."""
        code, phase, size = self.code, self.phase, layout.DESIGN_ROWS * SLOTS
        if room is not None:
            room = room.reshape((room.size,))
            code, phase = [room[at : at + size].reshape(code.shape) for at in (0, size)]
            overwrite(code, self.code)
            overwrite(phase, self.phase)
        code *= np.sqrt(code_weights)
        phase *= np.sqrt(phase_weights)
        return code, phase

    def phase_residuals_m(self, step: "Array") -> "Array":
        """What a step from the state, and each group's clock, leave of the phases."""
        members, weights = self.epoch.members, self.phase_weights
        residuals = self.phase[layout.RESIDUAL] - _effect(self.phase, step)
        clocks = np.dot(members, residuals * weights) / (np.dot(members, weights) + 1e-9)
        return residuals - np.dot(members.transpose(), clocks)


def _effect(design: "Array", x: "Array") -> "Array":
    """What values of the unknowns add to each slot's measurement."""
    effect = zeros(SLOTS)
    for band in by_band(effect):
        band += x[:CHANNELS]
    effect *= design[layout.IONOSPHERE_TERM]
    effect += np.dot(design[layout.TROPOSPHERE_TERM : layout.AMBIGUITY_TERM].transpose(), x[TROPOSPHERE:AMBIGUITIES])
    effect += design[layout.AMBIGUITY_TERM] * x[AMBIGUITIES:STATES]
    return effect
