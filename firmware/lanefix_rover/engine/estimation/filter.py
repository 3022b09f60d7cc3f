"""The kinematic filter, as a square root of information (Bierman 1977).

Errors last for many epochs, so one epoch counts in full for its own solution but for little in the memory. The
filter therefore keeps its memory apart, where it takes an epoch every few seconds at a reduced weight, and solves
a copy plus the current epoch. The position starts afresh each time: nothing is assumed about the motion.
"""

from math import exp, sqrt

from lanefix_models.compat import const
from lanefix_rover.engine import bounds, limits
from lanefix_rover.kernels.arrays import cells, clear_integers, diagonal_of, integers, zeros
from lanefix_rover.kernels.chosen import factor
from lanefix_rover.kernels.layout import AMBIGUITIES, CHANNELS, POSITION, SLOTS, STATES, TROPOSPHERE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.estimation.ionosphere import Ionosphere
    from lanefix_rover.engine.records import Snapshot
    from lanefix_rover.kernels.arrays import Array

_PINNED = const(1.0)  # the prior of an empty slot, and of the first arc in a group: the clock hides that arc's value
_TIGHTER = const(30.0)  # than the ionosphere's prior, the tie between a satellite's two channels


class Filter:
    """The methods work on `root`, which is about `state`. `step` is its latest solution.

    The ionosphere is in ppm of the baseline, straight up on L1. The troposphere is in its own sigmas. `arcs` has the
    serial number of the arc that each ambiguity belongs to, or 0.
    """

    def __init__(self) -> None:
        self.root, self._memory = factor.new_roots()
        self.state, self.step = zeros(STATES + 1), zeros(STATES + 1)
        self.arcs, self._seatings = integers(SLOTS), integers(CHANNELS)

    def reset(self) -> None:
        """Forget everything. Comes before any other call."""
        self.root[:] = 0.0
        self.state[:] = 0.0
        clear_integers(self.arcs)
        clear_integers(self._seatings)
        diagonal = diagonal_of(self.root)
        diagonal += _PINNED
        diagonal[POSITION:AMBIGUITIES] = bounds.VAGUE_PER_M
        self.store()
        self._known = bytearray(STATES)  # 1 where the memory holds more than a prior
        self.ppm = 1.0  # the sigma that the ionosphere's prior stands for

    def recall(self) -> None:
        """Make `root` the memory."""
        factor.recall(self.root, self._memory)

    def store(self) -> None:
        """Keep `root` as the memory."""
        factor.store(self.root, self._memory)

    def renew(self, epoch: "Snapshot") -> None:
        """Catch up with the arcs that ended and began, and with the channels that changed satellite."""
        arcs, groups, priors = epoch.arcs, epoch.groups, {}
        if epoch.seatings != self._seatings:
            priors = {at: 1.0 / self.ppm for at in range(CHANNELS) if epoch.seatings[at] != self._seatings[at]}
        if arcs != self.arcs:
            changed = [slot for slot in range(SLOTS) if arcs[slot] != self.arcs[slot]]
            tied = {groups[slot] for slot in range(SLOTS) if arcs[slot] and arcs[slot] == self.arcs[slot]}
            for serial, slot in sorted([(arcs[slot], slot) for slot in changed]):
                priors[AMBIGUITIES + slot] = bounds.VAGUE_PER_M if serial and groups[slot] in tied else _PINNED
                if serial:
                    tied.add(groups[slot])
        self.arcs[:], self._seatings[:] = arcs, epoch.seatings
        forget = [(j, 0.0) for j in sorted(priors) if self._known[j]]
        if forget:
            factor.add_noise(self.root, forget)
        root, state = cells(self.root), cells(self.state)
        for j in priors:
            row = j * (STATES + 1)
            root[row + j], root[row + STATES], state[j], self._known[j] = priors[j], 0.0, 0.0, 0

    def expect(self, ppm: float) -> None:
        """Follow a large change in the ionosphere's activity at once. `age` follows small ones in its own time."""
        if ppm > limits.IONOSPHERE_STEP * self.ppm:
            information = 1.0 / sqrt(ppm * ppm - self.ppm * self.ppm)
            factor.add_noise(self.root, [(channel, information) for channel in range(CHANNELS)])
        elif ppm * limits.IONOSPHERE_STEP**2 < self.ppm:
            weight = sqrt(1.0 / (ppm * ppm) - 1.0 / (self.ppm * self.ppm))
            values = self.state[:CHANNELS].tolist()
            factor.observe(self.root, [[(at, weight), (STATES, -weight * value)] for at, value in enumerate(values)])
        else:
            return
        self.ppm = ppm

    def tie(self, twins: dict[int, int]) -> None:
        """Make each twin's ionosphere that of the channel which it belongs to. It has no prior of its own."""
        factor.add_noise(self.root, [(twin, 0.0) for twin in sorted(twins)])
        state, weight = cells(self.state), _TIGHTER / self.ppm
        for twin, channel in twins.items():
            self.root[twin, twin], self.root[twin, STATES], state[twin] = bounds.VAGUE_PER_M, 0.0, state[channel]
            self._known[twin] = self._known[channel] = 1
        factor.observe(self.root, [[(twin, weight), (channel, -weight)] for twin, channel in twins.items()])

    def absorb(self, designs: "tuple[Array, Array]", epoch: "Snapshot") -> None:
        """Add an epoch's weighted designs, of code and of phase, and solve."""
        factor.absorb(self.root, designs[0], designs[1], epoch.groups, epoch.slots)
        self.step[STATES] = -1.0
        factor.substitute(self.root, self.step, 0, STATES, False)

    def impose(self, cycles: "Array") -> None:
        """Make `step` the solution in which the ambiguities step by this much."""
        self.step[AMBIGUITIES:STATES] = cycles
        factor.substitute(self.root, self.step, 0, AMBIGUITIES, False)

    def commit(self, phase_weights: "Array", has_ionosphere: bool) -> None:
        """Move the state by the step of the epoch that was just absorbed, and forget the position."""
        root = self.root
        self.state += self.step
        self.state[POSITION:AMBIGUITIES] = 0.0
        root[:, STATES] = 0.0
        factor.add_noise(root, [(j, 0.0) for j in range(POSITION, AMBIGUITIES)])
        for j in range(POSITION, AMBIGUITIES):
            root[j, j] = bounds.VAGUE_PER_M
        for slot, weight in enumerate(cells(phase_weights)):
            if weight:
                self._known[AMBIGUITIES + slot] = 1
        if has_ionosphere:
            self._known[:CHANNELS] = bytes([1] * CHANNELS)

    def age(self, passed_s: float, ionosphere: "Ionosphere | None") -> None:
        """Let the atmosphere wander: each state is a first-order Gauss-Markov process. It may spoil the memory."""
        noise = []
        keep = exp(-passed_s / limits.TROPOSPHERE_S)
        column = self.root[: TROPOSPHERE + 1, TROPOSPHERE]
        column /= keep
        self.state[TROPOSPHERE] *= keep
        if ionosphere:
            ppm, share = ionosphere.ppm, exp(-passed_s / ionosphere.lasting_s)
            columns, values = self.root[:CHANNELS, :CHANNELS], self.state[:CHANNELS]
            columns /= share
            values *= share
            information = 1.0 / (ppm * sqrt(1.0 - share * share))
            self.ppm = sqrt(ppm * ppm + (self.ppm * self.ppm - ppm * ppm) * share * share)
            noise = [(channel, information) for channel in range(CHANNELS)]
        factor.add_noise(self.root, noise + [(TROPOSPHERE, 1.0 / sqrt(1.0 - keep * keep))])
