"""Integer ambiguity resolution. It needs NumPy and SciPy, and nothing else of Lanefix.

Ambiguities are in cycles and covariances in cycles squared. Most functions take a `Decorrelation` in place of a
covariance, so that one reduction can serve several of them.
"""

from lanefix.ambiguity.decorrelation import Decorrelation, decorrelate, factorize, whiten
from lanefix.ambiguity.estimators import bootstrap, integer_least_squares, rounding
from lanefix.ambiguity.fara import ConfidenceRanges, fara_ratio_check
from lanefix.ambiguity.partial import Fix, combined_fix, partial_fix
from lanefix.ambiguity.problem import CovarianceError, SearchLimitError
from lanefix.ambiguity.resolution import Check, FloatAmbiguities, Resolution
from lanefix.ambiguity.resolvers import RESOLVERS, resolve
from lanefix.ambiguity.search import Candidates
from lanefix.ambiguity.simulation import simulate_thresholds
from lanefix.ambiguity.success import adop, bootstrap_success_rate, rounding_success_rate, success_rate_bounds
from lanefix.ambiguity.validation import fixed_failure_threshold, ratio_test

__all__ = [
    "Candidates",
    "Check",
    "ConfidenceRanges",
    "CovarianceError",
    "Decorrelation",
    "Fix",
    "FloatAmbiguities",
    "RESOLVERS",
    "Resolution",
    "SearchLimitError",
    "adop",
    "bootstrap",
    "bootstrap_success_rate",
    "combined_fix",
    "decorrelate",
    "factorize",
    "fara_ratio_check",
    "fixed_failure_threshold",
    "integer_least_squares",
    "partial_fix",
    "ratio_test",
    "resolve",
    "rounding",
    "rounding_success_rate",
    "simulate_thresholds",
    "success_rate_bounds",
    "whiten",
]
