"""Groups of signals whose pseudoranges are all far off. Loaded only when some pseudorange is.

A common offset does no harm to a fit, where each group has its own clock. But a pseudorange also dates its signal, so
the satellite is modelled at the wrong time.
"""

from lanefix_rover.engine import bounds, limits
from lanefix_rover.engine.sky.signals import by_band, system_in
from lanefix_rover.kernels.arrays import np, zeros
from lanefix_rover.kernels.chosen import count, median
from lanefix_rover.kernels.layout import SLOTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.sky.channels import Channels
    from lanefix_rover.kernels.arrays import Array


def biased_slots(clocks_m: "Array", present: "Array", channels: "Channels") -> "Array":
    """1 for the slots of such groups. `clocks_m` is the receiver's clock error by each pseudorange."""
    groups = [group * present for group in channels.members if count(group * present) > 1]
    middles_m, scatter_m, grouped = [median(clocks_m, group) for group in groups], zeros(SLOTS), zeros(SLOTS)
    for group, middle_m in zip(groups, middles_m):
        scatter_m += abs(clocks_m - middle_m) * group
        grouped += group
    # A wrong position parts the groups too, but it scatters each of them as much.
    reach_m = bounds.MISDATING_CODE_M + limits.CODE_OUTLIER_SIGMAS * median(scatter_m, scatter_m)
    best, agreeing = (0, False, 0.0), grouped
    for clock_m in middles_m:
        near = [group for group, middle_m in zip(groups, middles_m) if abs(middle_m - clock_m) < reach_m]
        slots = sum(near[1:], near[0])
        # The true clock is the one that most systems show, on their first band. A receiver keeps it near to 0.
        systems = {system_in(channels.keys[int(np.argmax(group))]) for group in near}
        rank = len(systems), count(by_band(slots)[0].copy()) > 0, -abs(clock_m)
        if rank > best:
            best, agreeing = rank, slots
    return grouped - agreeing
