"""The kinematic filter, as a square root of information (Bierman 1977).

Errors last for many epochs, so one epoch counts in full for its own solution but for little in the memory. The
filter therefore keeps its memory on a shelf, where it takes an epoch every few seconds at a reduced weight, and solves
a copy plus the current epoch. The position starts afresh each time: nothing is assumed about the motion.
"""

from math import exp, sqrt

from lanefix_models.compat import const
from lanefix_rover.engine import limits
from lanefix_rover.kernels import factor, layout
from lanefix_rover.kernels.arrays import cells, np, overwrite, zeros
from lanefix_rover.kernels.layout import AMBIGUITIES, CHANNELS, POSITION, SLOTS, STATES, TROPOSPHERE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.arcs import Arcs
    from lanefix_rover.engine.channels import Channels
    from lanefix_rover.kernels.arrays import Array

_VAGUE = const(0.01)  # one over the sigma of a position in metres, or of a new ambiguity in cycles
_PINNED = const(1.0)  # of an empty slot, and of the first arc in a group: the clock hides that arc's value


class Filter:
    """The methods work on `root`, which is about `estimate`. `step` is its latest solution.

    The ionosphere is in ppm of the baseline, straight up on L1. The troposphere is in its own sigmas.
    """

    def __init__(self, channels: "Channels") -> None:
        self._channels = channels
        self.root, self._shelf = factor.new_roots()
        self.estimate = zeros(STATES + 1)
        self.step = zeros(STATES + 1)
        self.code = zeros((layout.DESIGN_ROWS, SLOTS))
        self.phase = zeros((layout.DESIGN_ROWS, SLOTS))
        self._weighted = self.code.copy(), self.phase.copy()

    def reset(self) -> None:
        """Forget everything. Comes before any other call."""
        self.root[:] = 0.0
        self.estimate[:] = 0.0
        diagonal = self.root.reshape((self.root.size,))[:: STATES + 2]
        diagonal += _PINNED
        diagonal[POSITION:AMBIGUITIES] = _VAGUE
        self.store()
        self._known = bytearray(STATES)  # 1 where the memory holds more than a prior
        self.ppm = 1.0  # the sigma that the ionosphere's prior stands for

    def recall(self) -> None:
        """Make `root` the memory."""
        factor.recall(self.root, self._shelf)

    def store(self) -> None:
        """Keep `root` as the memory."""
        factor.store(self.root, self._shelf)

    def renew(self, arcs: "Arcs", newcomers: list[int]) -> None:
        """Catch up with the arcs that ended and began, and with the channels that changed satellite."""
        groups = self._channels.groups
        priors = {channel: 1.0 / self.ppm for channel in newcomers}
        for slot in arcs.ended:
            priors[AMBIGUITIES + slot] = _PINNED
        if arcs.begun:
            held = {groups[slot] for slot in range(SLOTS) if arcs.alive[slot] and slot not in arcs.begun}
            for slot in arcs.begun:
                priors[AMBIGUITIES + slot] = _VAGUE if groups[slot] in held else _PINNED
                held.add(groups[slot])
        forget = [(j, 0.0) for j in sorted(priors) if self._known[j]]
        if forget:
            factor.loosen(self.root, forget)
        root, estimate = cells(self.root), cells(self.estimate)
        for j in priors:
            row = j * (STATES + 1)
            root[row + j], root[row + STATES], estimate[j], self._known[j] = priors[j], 0.0, 0.0, 0
        arcs.ended, arcs.begun = [], []

    def expect(self, ppm: float) -> None:
        """Follow a large change in the ionosphere's activity at once. `age` follows small ones in its own time."""
        if ppm > 1.3 * self.ppm:
            information = 1.0 / sqrt(ppm * ppm - self.ppm * self.ppm)
            factor.loosen(self.root, [(channel, information) for channel in range(CHANNELS)])
        elif ppm < 0.6 * self.ppm:
            weight = sqrt(1.0 / (ppm * ppm) - 1.0 / (self.ppm * self.ppm))
            values = self.estimate[:CHANNELS].tolist()
            factor.observe(self.root, [[(at, weight), (STATES, -weight * value)] for at, value in enumerate(values)])
        else:
            return
        self.ppm = ppm

    def describe(self, slopes: "Array", ionosphere_m: "Array", troposphere_m: "Array") -> None:
        """Set how far each slot's range moves for one unit of each unknown."""
        for design, sign in ((self.code, 1.0), (self.phase, -1.0)):
            design[layout.WEIGHT] = 1.0
            design[layout.IONOSPHERE_TERM] = ionosphere_m * sign
            design[layout.TROPOSPHERE_TERM] = troposphere_m
            design[layout.POSITION_TERMS : layout.AMBIGUITY_TERM] = slopes
        self.phase[layout.AMBIGUITY_TERM] = self._channels.wavelength_m

    def solve(self, code_m: "Array", phase_m: "Array", code_weights: "Array", phase_weights: "Array") -> None:
        """Add this epoch in full, and solve. Weights are one over a variance."""
        self.code[layout.RESIDUAL] = code_m - self.effect(self.code, self.estimate)
        self.phase[layout.RESIDUAL] = phase_m - self.effect(self.phase, self.estimate)
        self._absorb(code_weights, phase_weights)

    def hold(self, step_m: "Array", sigma_m: float) -> None:
        """Tell the memory where a fix put the rover, before `commit`. No single integer is taken on trust."""
        weight = 1.0 / sigma_m
        steps = enumerate(step_m.tolist())
        factor.observe(self.root, [[(POSITION + axis, weight), (STATES, weight * step)] for axis, step in steps])

    def commit(self, code_weights: "Array", phase_weights: "Array", ionosphere: bool) -> None:
        """Add the epoch to the memory, at these weights."""
        root = self.root
        self._absorb(code_weights, phase_weights)
        self.estimate += self.step
        self.estimate[POSITION:AMBIGUITIES] = 0.0
        root[:, STATES] = 0.0
        factor.loosen(root, [(j, 0.0) for j in range(POSITION, AMBIGUITIES)])
        for j in range(POSITION, AMBIGUITIES):
            root[j, j] = _VAGUE
        for slot, weight in enumerate(phase_weights.tolist()):
            if weight:
                self._known[AMBIGUITIES + slot] = 1
        if ionosphere:
            self._known[:CHANNELS] = b"\x01" * CHANNELS

    def age(self, passed_s: float, ppm: float, lasting_s: float, ionosphere: bool) -> None:
        """Let the atmosphere wander: each state is a first-order Gauss-Markov process. It may spoil the shelf."""
        noise = []
        keep = exp(-passed_s / limits.TROPOSPHERE_S)
        column = self.root[: TROPOSPHERE + 1, TROPOSPHERE]
        column /= keep
        self.estimate[TROPOSPHERE] *= keep
        if ionosphere:
            share = exp(-passed_s / lasting_s)
            columns = self.root[:CHANNELS, :CHANNELS]
            columns /= share
            self.estimate[:CHANNELS] = self.estimate[:CHANNELS] * share
            information = 1.0 / (ppm * sqrt(1.0 - share * share))
            self.ppm = sqrt(ppm * ppm + (self.ppm * self.ppm - ppm * ppm) * share * share)
            noise = [(channel, information) for channel in range(CHANNELS)]
        factor.loosen(self.root, noise + [(TROPOSPHERE, 1.0 / sqrt(1.0 - keep * keep))])

    def effect(self, design: "Array", x: "Array") -> "Array":
        """What values of the unknowns add to each slot's measurement."""
        total = zeros(SLOTS)
        total[0::2] = total[1::2] = x[:CHANNELS]
        total *= design[layout.IONOSPHERE_TERM]
        total += np.dot(design[layout.TROPOSPHERE_TERM : layout.AMBIGUITY_TERM].transpose(), x[TROPOSPHERE:AMBIGUITIES])
        return total + design[layout.AMBIGUITY_TERM] * x[AMBIGUITIES:STATES]

    def phase_residuals_m(self, weights: "Array") -> "Array":
        """What `step` and each group's clock leave of the phases."""
        members = self._channels.members
        residuals = self.phase[layout.RESIDUAL] - self.effect(self.phase, self.step)
        clocks = np.dot(members, residuals * weights) / (np.dot(members, weights) + 1e-9)
        return residuals - np.dot(members.transpose(), clocks)

    def _absorb(self, code_weights: "Array", phase_weights: "Array") -> None:
        code, phase = self._weighted
        overwrite(code, self.code)
        overwrite(phase, self.phase)
        code *= np.sqrt(code_weights)
        phase *= np.sqrt(phase_weights)
        factor.absorb(self.root, code, phase, self._channels.groups, self._channels.slots)
        self.step[STATES] = -1.0
        factor.substitute(self.root, self.step, 0, STATES, False)
