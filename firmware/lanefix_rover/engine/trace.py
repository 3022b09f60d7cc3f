"""An update's inputs, tests and decisions, for `lanefix replay --trace`. Loaded only when asked for."""

import struct

from lanefix_rover.kernels.arrays import diagonal_of, np

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from lanefix_rover.engine.estimation.estimator import Estimator


def capture(estimator: "Estimator") -> "Iterator[bytes]":
    """Of the update just finished. Each item is a name, a space, `i` or `f`, and 32-bit numbers of that type."""
    epoch, estimate, resolver, fix = estimator.snapshot, estimator.estimate, estimator.resolver, estimator.fixer.fix
    verdict = resolver.verdict
    for name, value in (
        ("tow_ms", epoch.tow_ms),
        ("base_tow_ms", epoch.base_tow_ms),
        ("age_s", epoch.age_s),
        ("baseline_m", epoch.baseline_m),
        ("since_update_s", epoch.since_update_s),
        ("unbroken_arcs", epoch.unbroken_arcs),
        ("keys", epoch.keys),
        ("arcs", epoch.arcs),
        ("arc_age_s", epoch.arc_age_s),
        ("measured", epoch.measured),
        ("half_open", epoch.half_open),
        ("sin_el", epoch.sin_el),
        ("phase_m", epoch.phase_m),
        ("phase_m2", epoch.phase_m2),
        ("slip_tests", epoch.slip_tests),
        ("code_weights", epoch.code_weights),
        ("has_broken_down", estimate.has_broken_down),
        ("reason", estimate.reason),
        ("was_committed", estimate.was_committed),
        ("step_m", estimate.step_m),
        ("ambiguities", estimate.ambiguities),
        ("fixed_ambiguities", estimate.fixed_ambiguities),
        ("success_rate", estimate.success_rate),
        ("outlier_slot", estimate.outlier_slot),
        ("phase_factor", estimate.phase_factor),
        ("change_factor", estimate.change_factor),
        ("ionosphere_ppm", estimate.ionosphere_ppm),
        ("fault_m", estimate.fault_m),
        ("residuals_m", estimate.residuals_m),
        ("unknown_bias", estimate.unknown_bias),
        ("candidates", verdict.candidates),
        ("chi_square", verdict.chi_square),
        ("factor", verdict.factor),
        ("odds", verdict.odds),
        ("terms", estimator.fixer.terms),
        ("state", fix.state),
        ("remedy", fix.remedy),
        ("misfits", fix.misfits),
    ):
        yield _item(name, value)
    yield _item("code_m", epoch.code_fit[0])
    yield _item("excluded_s", estimator.exclusions.excluded_s)
    yield _item("variances_m2", diagonal_of(estimate.covariance))
    yield _item("errors", resolver.errors[3 : resolver.size])
    yield _item("roots", diagonal_of(resolver.root)[3 : resolver.size])


def _item(name: str, value: "Any") -> bytes:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    values = [value] if isinstance(value, (bool, int, float)) else list(value)
    code = "f" if values and isinstance(values[0], float) else "i"
    return ("%s %s" % (name, code)).encode() + struct.pack("<%d%s" % (len(values), code), *values)
