"""Integer ambiguity resolution. It needs NumPy and SciPy, and nothing else of Lanefix.

Ambiguities are in cycles and covariances in cycles squared. Most functions take a `Decorrelation` in place of a
covariance, so that one reduction can serve several of them.
"""

from lanefix.ambiguity.decorrelation import Decorrelation, decorrelate, factorize, whiten
from lanefix.ambiguity.estimators import Candidates, bootstrap, integer_least_squares, rounding
from lanefix.ambiguity.partial import Fix, combined_fix, partial_fix
from lanefix.ambiguity.problem import CovarianceError, SearchLimitError
from lanefix.ambiguity.success import adop, bootstrap_success_rate, rounding_success_rate, success_rate_bounds
from lanefix.ambiguity.validation import ratio_test

__all__ = [
    "Candidates",
    "CovarianceError",
    "Decorrelation",
    "Fix",
    "SearchLimitError",
    "adop",
    "bootstrap",
    "bootstrap_success_rate",
    "combined_fix",
    "decorrelate",
    "factorize",
    "integer_least_squares",
    "partial_fix",
    "ratio_test",
    "rounding",
    "rounding_success_rate",
    "success_rate_bounds",
    "whiten",
]
