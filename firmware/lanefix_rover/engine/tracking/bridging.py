"""The rover's move when the phases cannot vouch for it. Loaded only then.

It is good to decimetres, where pseudoranges give metres. So it keeps a float position from jumping, and never carries
a fix.
"""

from lanefix_rover.engine import bounds, limits
from lanefix_rover.kernels.arrays import largest, np, overwrite, zeros
from lanefix_rover.kernels.chosen import fill
from lanefix_rover.kernels.layout import SLOTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.tracking.fit import Fit
    from lanefix_rover.kernels.arrays import Array


def begin(prior: "Fit", code: "Fit") -> None:
    """Start from the pseudoranges. Where phases fail they are apt to be reflected, so they count for less."""
    overwrite(prior.normal, code.normal * (1.0 / (1.0 + limits.REFLECTIONS_UP)))


def add_doppler(prior: "Fit", move_m: "Array", doubt_m: "Array", velocity_m2_s2: float, passed_s: float) -> None:
    """Add the move that the mean of two velocities gives. `doubt_m` is how far it lies from that of either alone.

    So the harder a rover turns or brakes, the less this counts.
    """
    variance_m2 = float(np.dot(doubt_m, doubt_m)) + velocity_m2_s2 * passed_s**2
    variance_m2 += max(limits.UNSEEN_M_S2 * passed_s**2, limits.UP_M) ** 2
    for axis in range(3):
        prior.normal[axis, axis] += 1.0 / variance_m2
        prior.normal[axis, 3] += move_m[axis] / variance_m2


def fit_move(fit: "Fit", prior: "Fit", slopes: "Array", changes_m: "Array", is_sound: bool) -> None:
    """Fit the move again with a prior. Phases that are not sound count as if even the best were half a cycle off.

    Their weights are left at 0.
    """
    one_clock = zeros((1, SLOTS)) + 1.0
    if not is_sound:
        fit.weights *= min((2.0 / bounds.L1_WAVELENGTH_M) ** 2 / (largest(fit.weights) + 1e-9), 1.0)
        for _ in range(bounds.MOST_PASSES):
            fit.solve(slopes, changes_m, one_clock, prior)
            if largest(fit.tests) < limits.DOWNWEIGHT_SIGMAS**2:
                if fit.misfit()[1] > 2:  # with fewer to spare, long slips could agree too
                    overwrite(prior.normal, fit.normal)
                break
            fit.weights[int(np.argmax(fit.tests))] = 0.0
        fill(fit.weights, 0.0)
    fit.solve(slopes, changes_m, one_clock, prior)
