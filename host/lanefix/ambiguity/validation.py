"""Whether to accept the best candidate: the ratio test."""

from lanefix.ambiguity.estimators import Candidates

# The customary threshold (Leick 2004). It promises no particular failure rate.
RATIO_THRESHOLD = 3.0


def ratio_test(candidates: Candidates, threshold: float = RATIO_THRESHOLD) -> bool:
    """Whether the second-best candidate is at least `threshold` times as far, in squared norm, as the best."""
    return candidates.ratio >= threshold
