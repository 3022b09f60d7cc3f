"""Which phases have slipped (Teunissen 1990), from their changes since the last epoch. Loaded only once some have."""

from lanefix_rover.engine import bounds, limits
from lanefix_rover.engine.fixing.acceptance import is_protected
from lanefix_rover.engine.fixing.reliability import Reliability
from lanefix_rover.engine.sky.signals import by_band, by_satellite, channel_of, slots_of
from lanefix_rover.kernels.arrays import np, overwrite
from lanefix_rover.kernels.chosen import count, median

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.sky.channels import Channels
    from lanefix_rover.engine.tracking.fit import Fit
    from lanefix_rover.kernels.arrays import Array


def attribute(fit: "Fit", slopes: "Array", changes: "Array", clock: "Array", code: "Fit", channels: "Channels") -> bool:
    """Leave out the satellites that slipped, and fit the rest. False if others might be the ones to blame.

    The geometry-free phase names a satellite outright. The fit can only choose the one that fits worst, and each such
    choice gives the rest another way to agree by chance. But an error of under a cycle is a reflection, and less
    likely than that to be the trace of slips elsewhere, the more so on a weak signal.
    """
    first, second = by_band(fit.weights)
    ways, typical = 1.0, median(fit.weights, fit.weights)
    strong: list[int] = []
    kept = 1.0 - _jumps_between_bands(fit)
    first *= kept
    second *= kept
    for passes in range(bounds.MOST_PASSES):
        fit.solve(slopes, changes, clock, code)
        if not fit.is_failing():
            rest = Reliability(fit, slopes, clock, channels.twins)
            is_likely = all([_can_be_fault(fit.residuals[slot] / channels.wavelength_m[slot]) for slot in strong])
            return is_likely and ways * rest.chance() < limits.MISBLAME_RATE and is_protected(*rest.phase_fault_m())
        worst = int(np.argmax(fit.tests))
        cycles = abs(fit.residuals[worst] / fit.redundancy[worst]) / bounds.L1_WAVELENGTH_M
        ways *= min(cycles, 2.0) if cycles > 0.5 else cycles * min(fit.weights[worst] / typical, 1.0) ** 0.5
        for slot in slots_of(channel_of(worst)):
            if fit.weights[slot] > typical:
                strong.append(slot)
            fit.weights[slot] = 0.0
        if passes == bounds.MOST_PASSES // 2:  # too many to take one by one: between walls, every weak one may drift
            failing = (fit.tests > limits.DOWNWEIGHT_SIGMAS**2) * (fit.weights < typical) * fit.weights
            ways *= 2.0 ** count(by_satellite(failing, channels.twins))
            fit.weights -= failing
    return False


def fits_by_groups(
    fit: "Fit", weights: "Array", slopes: "Array", changes: "Array", code: "Fit", channels: "Channels"
) -> bool:
    """Whether all the phases agree, beyond chance, once each group has a clock of its own. If not, the weights stay."""
    before = fit.weights.copy()
    overwrite(fit.weights, weights)
    fit.solve(slopes, changes, channels.members, code)
    if (
        not fit.is_failing()
        and Reliability(fit, slopes, channels.members, channels.twins).chance() < limits.MISBLAME_RATE
    ):
        return True
    overwrite(fit.weights, before)
    return False


def _can_be_fault(cycles: float) -> bool:
    """A strong signal is the direct one. It slips by whole cycles, and a reflection moves it by less than half."""
    return bool(abs(cycles) < 0.5 or abs(cycles - round(cycles)) < 2 * limits.NEAR_CYCLES)


def _jumps_between_bands(fit: "Fit") -> "Array":
    """For each channel, 1 if its geometry-free phase has jumped. Neither a move nor a clock changes that."""
    (first, second), (first_m, second_m) = by_band(fit.weights), by_band(fit.residuals)
    weights, free_m = first * second / (first + second + 1e-9), first_m - second_m
    return free_m * free_m * weights > limits.TEST_SIGMAS**2
