"""The integers between two stations, and what is left of the phases once they are known."""

from dataclasses import dataclass

import numpy as np

from lanefix import ambiguity
from lanefix.gnss.arrays import Flags, Floats, Ints
from lanefix.gnss.double_differences import differencing, double_differences
from lanefix.gnss.ionosphere import split
from lanefix.gnss.place import Place
from lanefix.gnss.times import SECOND_NS
from lanefix.network.baseline import BLOCK, FIRST, IONOSPHERE, OFFSET, SECOND, SHARED, BaselineFilter, Differences
from lanefix.network.sightings import Sighting, about_median

# How well coordinates place an uncalibrated antenna's phase centre, and the error past which they are wrong.
_COORDINATES_M = np.array([0.015, 0.015, 0.06])
_WRONG_COORDINATES_M = np.array([0.06, 0.06, 0.20])
_ANY_COORDINATES_M = np.full(3, 30.0)
_ACCUSING_SIGMAS = 6.0  # wide, since at first only the pseudoranges speak
_OVERRULING_SIGMAS = 9.0  # against integers that fit the coordinates: multipath drags the floats for minutes

# The model is cautious, so its success rate only screens. The decision rests on how the candidates fit the data.
_SUCCESS_RATE = 0.9
_HOPELESS_ADOP = 0.22  # cycles; the success rate cannot be reached beyond this, which saves the decorrelation
_RATIO = 2.0
_MARGIN = 14.0  # between the best two squared distances: odds of a thousand to one
_PRIOR_DEGREES, _LEAST_VARIANCE_FACTOR = 4, 0.3  # how far a good fit may shrink the model's variances
_LARGEST_FIT = 3.0  # the squared distance to the integers, for each one; 1 is expected
_FIRST_FIX_SATELLITES = 4  # besides the pivots; fewer could fit a wrong baseline
_DOUBT_SIGMAS = 5.0  # an integer is given up when the floats move this far from it
_MEMORY_S = 900.0  # of the residuals' variance
_FIRST_STEP_S = 30.0


@dataclass(frozen=True, slots=True)
class Residuals:
    """The second station less the first, for fixed satellites. Only differences within a system mean anything."""

    satellite: Ints
    errors_m: Floats  # columns: geometry, and the ionosphere's delay on L1


_Integers = dict[int, Floats]  # the two of each satellite, each system's from a datum of its own
_NONE = Residuals(np.zeros(0, dtype=np.int64), np.zeros((0, 2)))


class Link:
    """Fixes a satellite's two ambiguities together and holds them, but never feeds them back into the filter."""

    def __init__(self, first: Place, second: Place) -> None:
        self._filter = BaselineFilter(first, second)
        self.length_m = self._filter.length_m
        self.time_ns = 0  # of the latest update
        self.residuals = _NONE
        self.variance_m2: Floats | None = None  # of the two kinds of residual, at the zenith
        self.offset_enu_m = np.zeros(3)  # what the data add to the second station's coordinates
        self.misplaced = False
        self._integers: _Integers = {}
        self._is_proven = False  # whether the integers have been found without the help of the coordinates
        self._slipped: set[int] = set()  # satellites not fixed here since a slip, which other links may have missed
        self._count = 0

    def update(self, first: Sighting, second: Sighting, time_ns: int, ionosphere_slope: float) -> None:
        """Take one epoch. `ionosphere_slope` is the sigma expected of the vertical delay's, in metres a metre."""
        step_s = (time_ns - self.time_ns) / SECOND_NS if self.time_ns else _FIRST_STEP_S
        self.time_ns = time_ns
        ionosphere_m = max(ionosphere_slope * self.length_m, 0.005)
        if self.variance_m2 is not None:
            ionosphere_m = max(ionosphere_m, 1.5 * float(np.sqrt(self.variance_m2[1])))
        rows = self._filter.update(first, second, step_s, ionosphere_m)

        # A satellite that loses its integers stays out for an epoch, so that rovers see a break in its phase.
        satellites = rows.satellite.tolist()
        was_held = np.array([one in self._integers for one in satellites], dtype=np.bool_)
        self._integers = {one: self._integers[one] for one in rows.satellite[was_held & rows.unbroken].tolist()}
        self._slipped = (self._slipped - self._integers.keys()) & set(satellites)
        self._slipped.update(rows.satellite[was_held & ~rows.unbroken].tolist())
        state, covariance = self._given_integers(rows)
        self._judge_coordinates(state, covariance)
        candidates = ~was_held & rows.unbroken
        slant_m = ionosphere_m * rows.ionosphere_mapping
        if self._integers and not self._is_proven and (self.misplaced or self._is_refuted(rows, slant_m)):
            self._integers, self.variance_m2, self._count = {}, None, 0
        elif candidates.any() and self._fix_more(rows, candidates, state, covariance, slant_m):
            self._judge_coordinates(*self._given_integers(rows))
        self._measure(rows, step_s)

    def release(self, satellites: Ints) -> None:
        """Give up these satellites' integers."""
        kept = ~np.isin(self.residuals.satellite, satellites)
        self.residuals = Residuals(self.residuals.satellite[kept], self.residuals.errors_m[kept])
        self._integers = {one: self._integers[one] for one in self.residuals.satellite.tolist()}

    def adopt(self, found: Residuals) -> None:
        """Add, for this epoch, residuals that two other links give for satellites not fixed on this one."""
        new = ~np.isin(found.satellite, [*self.residuals.satellite, *self._slipped])
        satellite = np.concatenate([self.residuals.satellite, found.satellite[new]])
        errors_m = np.concatenate([self.residuals.errors_m, found.errors_m[new]])
        self.residuals = Residuals(np.sort(satellite), errors_m[satellite.argsort()])

    def _given_integers(self, rows: Differences) -> tuple[Floats, Floats]:
        """The filter's estimate given the held integers, after dropping any that it contradicts."""
        state, covariance = self._filter.state, self._filter.covariance
        while True:
            held = _held(rows, self._integers)
            members, pivots = _pivots(rows, held, held)
            if not len(members):
                self._integers = {}
                return state, covariance
            design = _double_differences(members, pivots, len(state))
            integers = np.array([self._integers.get(one, (0, 0)) for one in rows.satellite.tolist()])
            misfit = (integers[members] - integers[pivots]).ravel() - design @ state
            cross = design @ covariance
            weight = np.asarray(np.linalg.inv(cross @ design.T), np.float64)
            worst, sigmas = _worst_satellite(design, weight, misfit, held)
            if sigmas < _DOUBT_SIGMAS:
                return state + cross.T @ (weight @ misfit), covariance - cross.T @ weight @ cross
            del self._integers[int(rows.satellite[worst])]

    def _judge_coordinates(self, state: Floats, covariance: Floats) -> None:
        if not self._is_proven:  # integers that were fitted to the coordinates cannot vouch for them
            state, covariance = self._filter.state, self._filter.covariance * self._filter.code_excess**2
        self.offset_enu_m = offset_m = state[OFFSET].copy()
        sigmas = _OVERRULING_SIGMAS if self._integers and not self._is_proven else _ACCUSING_SIGMAS
        margin_m = 0.0 if self.misplaced else sigmas * np.sqrt(np.abs(covariance.diagonal()[OFFSET]))
        self.misplaced = bool((np.abs(offset_m) > _WRONG_COORDINATES_M + margin_m).any())

    def _fix_more(
        self, rows: Differences, candidates: Flags, state: Floats, covariance: Floats, slant_m: Floats
    ) -> bool:
        """Whether any candidate was fixed. A first fix leans on the coordinates only if it cannot do without."""
        is_first = not self._integers
        choices = [False] if self.misplaced else [False, True] if is_first else [True]
        for leans in choices:
            estimate = _given_priors(state, covariance, _COORDINATES_M if leans else _ANY_COORDINATES_M, slant_m)
            if found := _more_integers(rows, candidates, self._integers, *estimate):
                self._integers = found
                self._is_proven = not leans if is_first else self._is_proven
                return True
        return False

    def _is_refuted(self, rows: Differences, slant_m: Floats) -> bool:
        """Whether the data alone can by now be fixed, and to other integers than those held.

        Coordinates that are about a wavelength wrong make wrong integers fit, on every link of that station alike,
        so no loop shows it.
        """
        estimate = _given_priors(self._filter.state, self._filter.covariance, _ANY_COORDINATES_M, slant_m)
        free = _more_integers(rows, rows.unbroken, {}, *estimate)
        common = free.keys() & self._integers.keys()
        systems = {one >> 6 for one in common}
        shifts = {(one >> 6, *(free[one] - self._integers[one]).tolist()) for one in common}
        self._is_proven = len(common) - len(systems) >= _FIRST_FIX_SATELLITES
        return len(shifts) > len(systems)

    def _measure(self, rows: Differences, step_s: float) -> None:
        held = _held(rows, self._integers)
        if self.misplaced or not held.any():
            self.residuals = _NONE
            return
        satellite, wavelength_m = rows.satellite[held], rows.wavelength_m[held]
        integers = np.array([self._integers[one] for one in satellite.tolist()])
        errors_m = about_median(split(rows.phase_m[held] - integers * wavelength_m, wavelength_m), satellite >> 6)
        self.residuals = Residuals(satellite, errors_m)
        mapping = np.column_stack([1 / rows.sine[held], rows.ionosphere_mapping[held]])
        self._count += 1
        share = max(1 / self._count, min(step_s / _MEMORY_S, 1.0))
        before = 0.0 if self.variance_m2 is None else self.variance_m2
        self.variance_m2 = before + share * (np.mean((errors_m / mapping) ** 2, axis=0) - before)


def _held(rows: Differences, integers: _Integers) -> Flags:
    return np.array([one in integers for one in rows.satellite.tolist()], dtype=np.bool_)


def _more_integers(
    rows: Differences, candidates: Flags, known: _Integers, state: Floats, covariance: Floats
) -> _Integers:
    """The known integers and those of as many candidates as pass every test, or nothing if none does."""
    held = _held(rows, known)
    members, pivots = _pivots(rows, candidates, held)
    needed = max(_FIRST_FIX_SATELLITES - len(_pivots(rows, held, held)[0]), 1)
    while len(members) >= needed:
        design = _double_differences(members, pivots, len(state))
        spread = design @ covariance @ design.T
        integers, doubt = _try_integers(design @ state, (spread + spread.T) / 2)
        if integers is not None:
            found = dict(known)
            for member, pivot, pair in zip(members, pivots, integers.reshape(-1, 2), strict=True):
                found[int(rows.satellite[member])] = found.setdefault(int(rows.satellite[pivot]), np.zeros(2)) + pair
            return found
        members, pivots = np.delete(members, doubt.argmax()), np.delete(pivots, doubt.argmax())
    return {}


def _pivots(rows: Differences, wanted: Flags, held: Flags) -> tuple[Ints, Ints]:
    """The wanted satellites that are not pivots, and each one's pivot: its system's highest, a held one if any is."""
    members, pivots = double_differences(rows.satellite >> 6, (rows.sine + held) * (wanted | held))
    return members[wanted[members]], pivots[wanted[members]]


def _double_differences(members: Ints, pivots: Ints, size: int) -> Floats:
    """From the filter's state to both ambiguities of each member, less its pivot's."""
    ours, theirs = ((SHARED + BLOCK * at[:, None] + np.array([FIRST, SECOND])).ravel() for at in (members, pivots))
    return differencing(ours, theirs, size).astype(np.float64)


def _worst_satellite(design: Floats, weight: Floats, misfit: Floats, held: Flags) -> tuple[int, float]:
    """The held satellite, pivots included, whose two integers best explain the misfit, and by how many sigmas."""
    satellites = np.flatnonzero(held)
    effects = design.T[SHARED + BLOCK * satellites[:, None] + np.arange(2)]
    effects, satellites = effects[effects.any(axis=(1, 2))], satellites[effects.any(axis=(1, 2))]
    pull = (effects @ (weight @ misfit))[..., None]
    tests = (pull * np.linalg.solve(effects @ weight @ effects.mT, pull)).sum(axis=(1, 2))
    return int(satellites[tests.argmax()]), float(np.sqrt(abs(tests.max())))


def _given_priors(
    state: Floats, covariance: Floats, coordinates_m: Floats, ionosphere_m: Floats
) -> tuple[Floats, Floats]:
    """The estimate given that the coordinates' error and the ionosphere are zero, with these sigmas."""
    index = np.concatenate([np.arange(3), SHARED + IONOSPHERE + BLOCK * np.arange(len(ionosphere_m))])
    spread = covariance[np.ix_(index, index)] + np.diag(np.concatenate([coordinates_m, ionosphere_m]) ** 2)
    gain = np.linalg.solve(spread, covariance[index]).T
    return state - gain @ state[index], covariance - gain @ covariance[index]


def _try_integers(floats: Floats, covariance: Floats) -> tuple[Ints | None, Floats]:
    """The integers if they pass every test, and a measure of how much each satellite stands in the way."""
    each = np.arange(len(floats) // 2)
    vagueness = np.linalg.det(covariance.reshape(len(each), 2, len(each), 2)[each, :, each])
    try:
        if ambiguity.adop(covariance) > _HOPELESS_ADOP:
            return None, vagueness
        basis = ambiguity.decorrelate(covariance)
        if ambiguity.bootstrap_success_rate(basis) < _SUCCESS_RATE:
            return None, vagueness
        found = ambiguity.integer_least_squares(floats, basis)
    except (ambiguity.CovarianceError, ambiguity.SearchLimitError):
        return None, vagueness
    best, second = found.norms[:2]
    if best > _LARGEST_FIT * (len(floats) + 1):
        misfit = floats - found.integers[0]
        return None, (misfit * np.linalg.solve(covariance, misfit)).reshape(-1, 2).sum(axis=1)
    variance_factor = max((best + _PRIOR_DEGREES) / (len(floats) + _PRIOR_DEGREES), _LEAST_VARIANCE_FACTOR)
    if found.ratio < _RATIO or second - best < _MARGIN * variance_factor:
        return None, vagueness * (found.integers[0] != found.integers[1]).reshape(-1, 2).any(axis=1)
    return found.integers[0], vagueness
