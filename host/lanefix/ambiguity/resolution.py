"""What every resolver takes and returns."""

from dataclasses import dataclass

from lanefix.ambiguity.partial import Fix
from lanefix.ambiguity.problem import Floats, Integers


@dataclass(frozen=True, slots=True)
class FloatAmbiguities:
    """The ambiguities of a float adjustment, with what the resolvers need to know about the rest of it."""

    floats: Floats
    covariance: Floats  # from the observations' own covariance, not scaled by the misfit
    misfit: float = 0.0  # the weighted sum of squared residuals
    redundancy: int = 0  # observations less unknowns; 0 if the misfit is not known
    groups: Integers | None = None  # equal for ambiguities that share a reference satellite and a wavelength
    carrier_pairs: tuple[tuple[int, int, float], ...] = ()  # i, k and wavelength k / i, for one satellite pair
    position_covariance: Floats | None = None
    position_cross: Floats | None = None  # the covariance of the position, a row for each axis, with the ambiguities

    @property
    def variance_factor(self) -> float:
        """The misfit for each degree of freedom: Frei's m0 squared, in units of the assumed variance."""
        return self.misfit / self.redundancy if self.redundancy > 0 else 1.0


@dataclass(frozen=True, slots=True)
class Check:
    """One test of a result, with the limits between which it passes."""

    name: str
    value: float
    at_least: float | None = None
    at_most: float | None = None

    @property
    def passed(self) -> bool:
        """Whether the value is within its limits. NaN never is."""
        above = self.at_least is None or self.value >= self.at_least
        return above and (self.at_most is None or self.value <= self.at_most)


@dataclass(frozen=True, slots=True)
class Resolution:
    """A resolver's best answer, and the tests that say whether to use it."""

    fix: Fix
    checks: tuple[Check, ...]

    @property
    def accepted(self) -> bool:
        """Whether something was fixed and every test passed."""
        return len(self.fix) > 0 and all(check.passed for check in self.checks)
