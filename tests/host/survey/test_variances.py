import numpy as np
import pytest
from benchmarks.survey_variances import faultless_track, variance_ratios


def test_variance_components_give_back_simulated_variances():
    track, random = faultless_track(), np.random.default_rng(1)
    ratios = np.mean([variance_ratios(track, random) for _ in range(20)], axis=0)
    assert ratios == pytest.approx(1, abs=0.1)
