"""The resolver level: LAMBDA on the firmware's own float ambiguities and covariance."""

import numpy as np

from lanefix.ambiguity import CovarianceError, Decorrelation, SearchLimitError, decorrelate, integer_least_squares
from lanefix.ambiguity.ties import Tied, compare, tie
from lanefix.crosscheck.acceptance import accept
from lanefix.crosscheck.verdicts import Finding
from lanefix.reference.fixing import LaneName
from lanefix_models import signals
from lanefix_rover.solution import Audit

_NAMED = 3  # signals in one objection


class ResolverCheck:
    """Judges audits in turn. All that it remembers is the last decorrelation, to save time."""

    def __init__(self) -> None:
        self._last: Decorrelation | None = None
        self._last_pairs: list[tuple[LaneName, LaneName]] = []

    def check(self, audit: Audit | None, fixed: bool) -> Finding:
        """If the epoch is `fixed`, whether its integers are LAMBDA's; if not, whether LAMBDA would have fixed."""
        if audit is None or not audit.pairs:
            return Finding()
        try:
            return self._check(audit, fixed)
        except SearchLimitError:
            return Finding()
        except (np.linalg.LinAlgError, CovarianceError, ValueError):
            return Finding(objections=("the firmware's floats or their covariance are not usable",) if fixed else ())

    def _check(self, audit: Audit, fixed: bool) -> Finding:
        floats, root = np.array(audit.float_cycles), np.linalg.inv(np.array(audit.information_root))
        pairs = [(audit.arcs[arc][:3], audit.arcs[pivot][:3]) for arc, pivot in audit.pairs]
        basis = decorrelate(root @ root.T, self._last if pairs == self._last_pairs else None)
        self._last, self._last_pairs = basis, pairs
        ours = accept(floats, basis)
        if not fixed or not audit.integers:
            return Finding(would_fix=not fixed and len(audit.integers) < len(ours) == len(floats))

        # First the very combinations that the firmware fixed, then what LAMBDA makes of all its ambiguities.
        combinations = np.array(audit.combinations, dtype=np.float64)
        spread = combinations @ root
        best = integer_least_squares(combinations @ floats, spread @ spread.T, 1).integers[0]
        differing = int((best != audit.integers).sum())
        _, steps = compare(tied_arcs(audit), tied_arcs(audit, ours.combinations.tolist(), ours.integers.tolist()))
        if steps:
            return Finding(len(best), (f"against LAMBDA on the firmware's own floats, {describe(steps)}",))
        words = f"LAMBDA on the firmware's own floats differs in {differing} of its {len(best)} integers"
        return Finding(len(best), (words,) if differing else ())


def tied_arcs(
    audit: Audit, combinations: list[list[int]] | None = None, integers: list[int] | None = None
) -> dict[LaneName, Tied]:
    """The firmware's ambiguities that its own fix ties together, or that another fix of its pairs does."""
    if combinations is None or integers is None:
        combinations, integers = audit.combinations, audit.integers
    if not integers:
        return {}
    arcs, pivots = np.array(audit.pairs).T
    identity = np.eye(len(audit.arcs))
    over_arcs = np.array(combinations) @ (identity[arcs] - identity[pivots])
    return tie([arc[:3] for arc in audit.arcs], [arc[3] for arc in audit.arcs], over_arcs, integers)


def describe(steps: dict[LaneName, int]) -> str:
    """Signals whose integers are out of step, in words."""
    parts = [
        f"{signals.satellite_name(satellite)} L{signals.signal_code(signals.system_of(satellite), signal)} is {step:+d}"
        for (satellite, signal, _), step in list(steps.items())[:_NAMED]
    ]
    return ", ".join(parts) + " cycles off" + (f", and {len(steps) - _NAMED} more" if len(steps) > _NAMED else "")
