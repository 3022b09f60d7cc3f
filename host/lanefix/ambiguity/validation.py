"""Whether to accept the best candidate: the ratio test, with a fixed threshold or a fixed failure rate."""

import functools
import json
import math
from importlib import resources
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lanefix.ambiguity.decorrelation import Decorrelation, decorrelated
from lanefix.ambiguity.search import Candidates
from lanefix.ambiguity.success import bootstrap_success_rate

# The customary threshold. It promises no particular failure rate.
RATIO_THRESHOLD = 3.0


def ratio_test(candidates: Candidates, threshold: float = RATIO_THRESHOLD) -> bool:
    """Whether the second-best candidate is at least `threshold` times as far, in squared norm, as the best."""
    return candidates.ratio >= threshold and threshold < math.inf


def fixed_failure_threshold(covariance: ArrayLike | Decorrelation, failure_rate: float = 0.001) -> float:
    """The threshold at which the ratio test accepts a wrong vector no more often than `failure_rate`.

    It is read from a table made by simulation, for the rates 0.001 and 0.01; `simulate_thresholds` serves any other.
    It is 1 for a model that is strong enough without a test, and infinite for one that fails more than once in five.
    """
    table = _table()
    if failure_rate not in table["failure_rates"]:
        raise ValueError(f"thresholds are tabulated for failure rates {table['failure_rates']}, not {failure_rate}")
    basis = decorrelated(covariance)
    model_rate = 1 - bootstrap_success_rate(basis)
    if model_rate <= failure_rate:
        return 1.0
    if model_rate > table["model_failure_rates"][-1]:
        return math.inf
    rows = table["thresholds"][table["failure_rates"].index(failure_rate)]
    by_size = [np.interp(math.log(model_rate), np.log(table["model_failure_rates"]), np.log(row)) for row in rows]
    # Thresholds fall as the size grows, so the last row is safe for all larger sizes.
    return math.exp(np.interp(len(basis), table["sizes"], by_size))


@functools.cache
def _table() -> Any:
    return json.loads(resources.files(__package__).joinpath("thresholds.json").read_text(encoding="utf-8"))
