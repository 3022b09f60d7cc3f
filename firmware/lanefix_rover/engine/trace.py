"""An update's inputs, tests and decisions, for `lanefix replay --trace`. Loaded only when asked for."""

import struct

from lanefix_rover.kernels.arrays import diagonal_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from lanefix_rover.engine.estimation.estimator import Estimator

# Attributes that are traced under their own names.
_OF_THE_SNAPSHOT = "tow_ms base_tow_ms age_s baseline_m since_update_s unbroken_arcs keys arcs arc_age_s"
_OF_THE_ESTIMATE = (
    "has_broken_down reason was_committed step_m ambiguities fixed_ambiguities success_rate outlier_slot"
    " phase_factor change_factor ionosphere_ppm fault_m residuals_m unknown_bias"
)


def capture(estimator: "Estimator") -> "Iterator[bytes]":
    """Of the update just finished. Each item is a name, a space, `i` or `f`, and 32-bit numbers of that type."""
    epoch, estimate, resolver, fix = estimator.snapshot, estimator.estimate, estimator.resolver, estimator.fixer.fix
    for source, names in (
        (epoch, _OF_THE_SNAPSHOT + " measured half_open sin_el phase_m phase_m2 slip_tests code_weights"),
        (estimate, _OF_THE_ESTIMATE),
        (resolver.verdict, "candidates chi_square factor odds"),
        (estimator.fixer, "terms"),
        (fix, "state remedy misfits"),
    ):
        for name in names.split():
            yield _item(name, getattr(source, name))
    yield _item("code_m", epoch.code_fit[0])
    yield _item("excluded_s", estimator.exclusions.excluded_s)
    yield _item("variances_m2", diagonal_of(estimate.covariance))
    yield _item("errors", resolver.errors[3 : resolver.size])
    yield _item("roots", diagonal_of(resolver.root)[3 : resolver.size])


def _item(name: str, value: "Any") -> bytes:
    if hasattr(value, "tolist"):
        value = value.tolist()
    values = [value] if isinstance(value, (bool, int, float)) else list(value)
    code = "f" if values and isinstance(values[0], float) else "i"
    return ("%s %s" % (name, code)).encode() + struct.pack("<%d%s" % (len(values), code), *values)
