"""The search for the baseline's integers, by the first engine's resolver and on its terms.

It works on copies of one epoch's strongest phases, so it may run in steps between the epochs that follow.
"""

from math import sqrt

from lanefix_models.compat import const
from lanefix_rover import reasons
from lanefix_rover.engine import heading_limits, limits
from lanefix_rover.engine.fixing import acceptance
from lanefix_rover.engine.fixing.resolver import Resolver
from lanefix_rover.engine.heading.ties import fixable
from lanefix_rover.kernels.arrays import cells, zeros
from lanefix_rover.kernels.chosen import factor
from lanefix_rover.kernels.layout import SLOTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from lanefix_rover.engine.heading.differences import Differences
    from lanefix_rover.engine.heading.mean import Equation, Mean
    from lanefix_rover.engine.tracking.arcs import Arcs
    from lanefix_rover.engine.tracking.reading import Reading
    from lanefix_rover.kernels.arrays import Array

_UNKNOWNS = const(27)  # the baseline and 24 integers; more are rounded once those have given the baseline


class Search:
    """Call `begin`, `step` as often as there is time, and `finish`. Its result does not depend on the steps.

    `last_misfit` is the mean squared error, in sigmas, of the last search's integers, and `usual_misfit` of several.
    """

    def __init__(self, arcs: "Arcs", reading: "Reading", differences: "Differences") -> None:
        self._arcs, self._reading, self._differences = arcs, reading, differences
        self._resolver = Resolver(_UNKNOWNS)
        self._steps: "Iterator[object]"
        self.reset()

    def reset(self) -> None:
        """Give up any search, and forget how well earlier ones fitted."""
        self.usual_misfit = self.last_misfit = limits.LEAST_VARIANCE_FACTOR
        self.refusal = reasons.CONVERGING
        self._end()

    def begin(self, mean: "Mean", baseline_m: "Array", distance_m: float) -> None:
        """Take this epoch's phases. They are about this baseline, and the true one has this length unless that is 0."""
        arcs, reading, differences, channels = self._arcs, self._reading, self._differences, self._reading.channels
        weights = fixable(arcs, reading) / (differences.phase_m2 * (1 + limits.FLOOR_SHARE**2))
        self._phase_m, self._slopes = arcs.phase_m.copy(), reading.slopes.copy()
        self._wavelength_m, self._serials, self._groups = (
            channels.wavelength_m.copy(),
            arcs.serials[:],
            channels.groups[:],
        )
        widening = zeros((3, 3)) + 1.0
        acceptance.allow_for_reflections(widening, min(differences.noise.code_factor, self.usual_misfit))
        prior = mean.equations(float(widening[2, 2]), _UNKNOWNS)
        self.is_running, self._steps = True, self._run(weights, prior, baseline_m, distance_m)
        self._code_doubt = acceptance.variance_factor(*differences.fit.misfit(), 1.0)
        self._code_doubt *= max(differences.noise.code_factor, 1.0) ** (1.0 - limits.FOLLOWING_POWER)

    def step(self) -> bool:
        """Do some milliseconds of the work, and return whether there was any."""
        try:
            for _ in self._steps:
                return True
        except ArithmeticError:  # a singular matrix divides by zero
            self.refusal = reasons.CONVERGING
        return False

    def finish(self, is_patient: bool) -> list[tuple[int, int, float]]:
        """Do what is left, and return the integers as `Ties.adopt` takes them. Without any, `refusal` says why.

        If patient, it leaves a search that needs the antennas' distance running, since that may be long.
        """
        while not (is_patient and self._is_long):
            if not self.step():
                found = self._found
                self._end()
                return found
        return []

    def _end(self) -> None:
        self.is_running = self._is_long = False
        self._steps = iter(())
        self._phase_m = self._slopes = self._wavelength_m = None
        self._found: list[tuple[int, int, float]] = []

    def _run(self, weights: "Array", prior: "list[Equation]", about_m: "Array", length_m: float) -> "Iterator[object]":
        resolver, groups = self._resolver, self._choose(weights)
        resolver.reset()
        resolver.root[:] = 0.0
        factor.observe(resolver.root, prior)
        for slots in groups:
            yield None
            factor.observe(resolver.root, self._equations(slots, weights))
            resolver.size += len(slots) - 1
        self.refusal = reasons.TOO_FEW_PHASES
        if resolver.size < 8:  # four integers fit any baseline
            return
        yield None
        is_ample = resolver.size - 3 >= heading_limits.AMPLE_INTEGERS
        yield from resolver.reduce()
        yield None
        terms = self._terms(is_ample)
        resolver.bootstrap(terms)
        if is_ample and 0 < resolver.verdict.count < heading_limits.AMPLE_INTEGERS:
            yield None
            resolver.bootstrap(self._terms(False))
        yield None
        resolver.judge(terms)
        verdict, self.refusal, fixed = resolver.verdict, resolver.refusal, resolver.verdict.count
        if verdict.candidates:
            self.last_misfit = min(verdict.chi_square, limits.CHI_SQUARE)
            self.usual_misfit += (self.last_misfit - self.usual_misfit) / limits.FACTOR_PRIOR
        if self.refusal and length_m:
            self._is_long = True
            yield None
            from lanefix_rover.engine.heading.sphere import Sphere

            sphere = Sphere(resolver, about_m, length_m)
            yield from sphere.search(terms[0], terms[1])
            if sphere.is_proved:
                self.refusal, fixed = 0, resolver.size - 3
        if not self.refusal:
            self._found = self._whole_ones(groups, resolver.cycles_with(fixed).tolist())

    def _terms(self, is_ample: bool) -> "acceptance.Terms":
        """A heading has no later epochs to correct it, so every fix must be proved, and a good fit earns little.

        Few integers can all fit by chance. The phases are then taken to be as much noisier than their model as the
        pseudoranges are, since no residual of theirs has shown it yet.
        """
        least = max(limits.PROVING_FACTOR, limits.LEAST_VARIANCE_FACTOR * self.usual_misfit)
        if is_ample:
            return limits.FAILURE_RATE, least, limits.CHI_SQUARE, limits.LEAST_SHARE
        return limits.PROVING_RATE, max(least, self._code_doubt), limits.CHI_SQUARE, (1 + limits.LEAST_SHARE) / 2

    def _choose(self, weights: "Array") -> list[list[int]]:
        """The slots of the strongest phases, by group. Each group's first is its pivot."""
        groups: dict[int, list[int]] = {}
        room = _UNKNOWNS - 3
        for weight, slot in sorted(zip((-weights).tolist(), range(SLOTS))):
            if weight and room:
                slots = groups.setdefault(self._groups[slot], [])
                room -= bool(slots)
                slots.append(slot)
        return [groups[group] for group in sorted(groups) if len(groups[group]) > 1]

    def _equations(self, slots: list[int], weights: "Array") -> "list[Equation]":
        """A group's phases, with their clock taken out as their mean. Its integers take the next free columns."""
        own, slopes, phase_m = [cells(weights)[slot] for slot in slots], cells(self._slopes), cells(self._phase_m)
        wavelength_m, total, first = cells(self._wavelength_m)[slots[0]], sum(own), self._resolver.size - 1
        rows = [(slopes[at], slopes[SLOTS + at], slopes[2 * SLOTS + at], phase_m[at]) for at in slots]
        means = [sum([row[column] * weight for row, weight in zip(rows, own)]) / total for column in range(4)]
        equations = []
        for at, row in enumerate(rows):
            root = sqrt(own[at])
            terms = [(column if column < 3 else _UNKNOWNS, (row[column] - means[column]) * root) for column in range(4)]
            root *= wavelength_m
            equations.append(terms + [(first + j, ((j == at) - own[j] / total) * root) for j in range(1, len(slots))])
        return equations

    def _whole_ones(self, groups: list[list[int]], cycles: list[float]) -> list[tuple[int, int, float]]:
        """The pivots, and the phases that the fix leaves near an integer."""
        found = []
        for slots in groups:
            for slot in slots:
                value = cycles.pop(0) if slot != slots[0] else 0.0
                if abs(value - round(value)) < limits.NEAR_CYCLES:
                    found.append((slot, self._serials[slot], round(value) * cells(self._wavelength_m)[slot]))
        return found
