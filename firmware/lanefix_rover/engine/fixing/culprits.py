"""The search for the arcs that keep integers from fitting. Loaded only once some have not."""

from lanefix_models.compat import const
from lanefix_models.signals import GLONASS
from lanefix_rover.engine import bounds, limits
from lanefix_rover.engine.sky.signals import channel_of, system_in
from lanefix_rover.kernels.arrays import floats, np
from lanefix_rover.kernels.chosen import count
from lanefix_rover.kernels.layout import SLOTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.estimation.equations import Equations
    from lanefix_rover.engine.estimation.filter import Filter
    from lanefix_rover.engine.fixing.exclusions import Exclusions
    from lanefix_rover.engine.fixing.resolver import Resolver
    from lanefix_rover.engine.records import Snapshot

_PARTS = const(4)  # the satellites are left out by quarters


def exclude_worst(exclusions: "Exclusions", equations: "Equations", filter_: "Filter", resolver: "Resolver") -> None:
    """Leave out, for a while, the arc that fits the bootstrapped integers worst, if those are enough to name one."""
    candidates = resolver.verdict.candidates
    if candidates < max(2 * (bounds.LEAST_SATELLITES + 1), (_PARTS - 1) * count(exclusions.excluded_s)):
        return
    filter_.impose(resolver.cycles_with(candidates))
    residuals_m = equations.phase_residuals_m(filter_.step)
    far = abs(residuals_m) > equations.epoch.wavelength_m * limits.NEAR_CYCLES
    tests = residuals_m * residuals_m * equations.phase_weights * far
    worst = int(np.argmax(tests))
    if tests[worst] > limits.TEST_SIGMAS**2:
        exclusions.excluded_s[worst] = limits.CORRELATION_S


def exclude_subset(exclusions: "Exclusions", epoch: "Snapshot", trial: int) -> None:
    """Leave out each system in turn, then each part of the satellites, and take all others back.

    One bad phase can throw every bootstrapped integer off, and then the residuals point at no culprit.
    """
    by_slot = [system_in(key) for key in epoch.keys]  # an empty slot gives -1
    systems = sorted(set(by_slot) - {-1, -1 if exclusions.has_glonass else GLONASS})
    systems = systems if len(systems) > 1 else []
    turn = (trial - 1) % (len(systems) + _PARTS)
    if turn < len(systems):
        chosen = [system == systems[turn] for system in by_slot]
    else:
        chosen = [channel_of(slot) % _PARTS == turn - len(systems) for slot in range(SLOTS)]
    exclusions.excluded_s = floats(chosen) * limits.CORRELATION_S
