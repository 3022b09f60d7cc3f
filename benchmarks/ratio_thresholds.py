"""Make the table of ratio thresholds with a fixed failure rate, by simulation.

    python -m benchmarks.ratio_thresholds > host/lanefix/ambiguity/thresholds.json

Each cell is the largest threshold among several random GNSS models, scaled to that cell's bootstrapped failure rate.
"""

import json
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from tqdm import tqdm

from lanefix.ambiguity import Decorrelation, bootstrap_success_rate, decorrelate, simulate_thresholds

FAILURE_RATES = (0.001, 0.01)
SIZES = (1, 2, 3, 4, 6, 8, 12, 16, 24, 40)
MODEL_FAILURE_RATES = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2)
SAMPLES = 50_000
# Carriers, and the ionosphere's sigma on a single difference: a short line on one or two carriers, and a long one.
MODELS = (((0.1903,), 0.0), ((0.1903, 0.2442), 0.0), ((0.1903, 0.2548), 0.03))
CODE_SIGMA_M, PHASE_SIGMA_M = 0.4, 0.004


def single_epoch_covariance(
    rng: np.random.Generator, size: int, wavelengths_m: tuple[float, ...], ionosphere_m: float
) -> NDArray[np.float64]:
    """The covariance of `size` double-difference ambiguities from one epoch under a random sky."""
    pairs, bands = max(-(-size // len(wavelengths_m)), 4), len(wavelengths_m)
    up, azimuth = rng.uniform(0.2, 1.0, pairs + 1), rng.uniform(0, 2 * np.pi, pairs + 1)
    lines = np.column_stack([np.sqrt(1 - up**2) * np.sin(azimuth), np.sqrt(1 - up**2) * np.cos(azimuth), up])
    difference = np.column_stack([-np.ones(pairs), np.eye(pairs)])
    cofactor = difference @ np.diag(1 + 1 / up**2) @ difference.T / 2
    delay = (np.array(wavelengths_m) / wavelengths_m[0]) ** 2
    delay = np.concatenate([delay, -delay])
    noise = np.diag([CODE_SIGMA_M**2] * bands + [PHASE_SIGMA_M**2] * bands) + ionosphere_m**2 * np.outer(delay, delay)
    cycles = np.kron(np.vstack([np.zeros((bands, bands)), np.diag(wavelengths_m)]), np.eye(pairs))
    design = np.hstack([cycles, np.tile(difference @ lines, (2 * bands, 1))])
    normal = design.T @ np.linalg.solve(np.kron(noise, cofactor), design)
    return np.linalg.inv(normal)[:size, :size]


def scaled_to(basis: Decorrelation, failure_rate: float) -> Decorrelation:
    """The same model with its noise scaled so that bootstrapping fails this often."""

    def scaled(log_factor: float) -> Decorrelation:
        return replace(basis, variances=basis.variances * np.exp(log_factor))

    return scaled(brentq(lambda log_factor: 1 - bootstrap_success_rate(scaled(log_factor)) - failure_rate, -20, 20))


def main() -> None:
    rng = np.random.default_rng(2009)
    table = np.ones((len(FAILURE_RATES), len(SIZES), len(MODEL_FAILURE_RATES)))
    for row, size in enumerate(tqdm(SIZES)):
        for column, model_rate in enumerate(MODEL_FAILURE_RATES):
            # No test is needed for a failure rate that the model keeps without one.
            rates = [rate for rate in FAILURE_RATES if rate < model_rate]
            for model in MODELS if rates else ():
                basis = scaled_to(decorrelate(single_epoch_covariance(rng, size, *model)), model_rate)
                found = simulate_thresholds(basis, rates, SAMPLES, int(rng.integers(2**32)))
                table[: len(rates), row, column] = np.maximum(table[: len(rates), row, column], found)
    table = np.ceil(np.maximum.accumulate(table, axis=2) * 100) / 100
    content = {
        "version": 1,
        "made_by": "benchmarks/ratio_thresholds.py",
        "failure_rates": FAILURE_RATES,
        "sizes": SIZES,
        "model_failure_rates": MODEL_FAILURE_RATES,
        "thresholds": table.tolist(),
    }
    print(json.dumps(content).replace(', "', ',\n "').replace("], [", "],\n  ["))


if __name__ == "__main__":
    main()
