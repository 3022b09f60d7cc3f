"""A satellite's orbit or clock as a time series."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Samples:
    """Values at strictly increasing times. A missing sample is simply absent."""

    time_s: NDArray[np.float64]
    values: NDArray[np.float64]  # the first axis is time


def span_s(file: Mapping[int, Samples]) -> tuple[float, float]:
    """The first and last time of any satellite."""
    return float(min(one.time_s.min() for one in file.values())), float(max(one.time_s.max() for one in file.values()))


def join(files: Iterable[Mapping[int, Samples]]) -> dict[int, Samples]:
    """Several files' series as one for each satellite. Where two share a time, the one that starts later wins."""
    parts: dict[int, list[Samples]] = {}
    for file in files:
        for satellite, samples in file.items():
            if len(samples.time_s):
                parts.setdefault(satellite, []).append(samples)
    joined = {}
    for satellite, series in sorted(parts.items()):
        series.sort(key=lambda samples: -samples.time_s[0])
        time_s, first = np.unique(np.concatenate([samples.time_s for samples in series]), return_index=True)
        joined[satellite] = Samples(time_s, np.concatenate([samples.values for samples in series])[first])
    return joined
