"""The size of a day's report, and the memory that writing it takes: python -m benchmarks.report.

The day is made up, and is a bad one: 60 noisy signals at 1 Hz, a state that changes at random, and a loss of fix with
slips in every third epoch. Each chart and table is then at its limit.
"""

import math
import random
import resource
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from lanefix.replay import EpochResult
from lanefix.report import Report
from lanefix_rover import reasons, solution

MOST_BYTES, MOST_MEMORY_BYTES = 10_000_000, 500_000_000
PLACE_M = (4331297, 567556, 4633134)


def made_up(epochs: int, step_s: int, satellites: int, is_float: Callable[[int], bool]) -> Iterator[EpochResult]:
    """A rover that drives a circle. The epochs that `is_float` picks are float, each with a slip on G03."""
    noise = random.Random(1)
    for epoch in range(epochs):
        one = solution.Solution(2300, 1000 * step_s * epoch)
        one.quality, one.age_ms, one.ambiguities, one.success_rate = solution.FIXED, 1000, 20, 1 - noise.random() / 1e4
        sigma_m, turn = 0.008 * (1 + noise.random()), epoch * step_s / 50
        if is_float(epoch):
            one.quality, one.reason, one.events = solution.FLOAT, reasons.TOO_FEW_PHASES, ((reasons.LOCK_LOST, 2, 2),)
            sigma_m *= 40
        circle_m = (-100 * math.cos(turn), 140 * math.sin(turn), 76 * math.cos(turn))
        x, y, z = (round(1e4 * noise.gauss(at + off, sigma_m)) for at, off in zip(PLACE_M, circle_m, strict=True))
        one.ecef_01mm, one.covariance_enu_m2 = (x, y, z), (sigma_m**2, sigma_m**2, 4 * sigma_m**2, 0, 0, 0)
        one.protection_m = (7 * sigma_m, 11 * sigma_m)
        one.satellites = tuple(satellite for satellite in range(satellites) if noise.random() < 0.98)
        statuses = []
        for satellite in range(satellites):
            for signal in (2, 16):
                status = solution.SignalStatus(satellite, signal, noise.choice((2, 3, 3, 3)), 0)
                status.azimuth_deg, status.elevation_deg = (11 * satellite + epoch / 240) % 360, 10 + 2 * satellite
                status.cn0_dbhz = 35 + satellite / 3 + 4 * noise.random()
                status.code_residual_m, status.phase_residual_m = noise.random() - 0.5, noise.random() / 100
                statuses.append(status)
        yield EpochResult(one, statuses)


def main() -> int:
    """Print both figures. Returns 1 if either is over its limit."""
    report = Report("A made-up day")
    for result in made_up(86_400, 1, 30, lambda epoch: epoch % 3 == 0):
        report.add(result)
    with tempfile.TemporaryDirectory() as folder:
        report.write(path := Path(sys.argv[1] if sys.argv[1:] else Path(folder, "day.html")))
        size = path.stat().st_size
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(f"page {size / 1e6:.1f} MB (limit {MOST_BYTES / 1e6:.0f})")
    print(f"peak memory of the process {memory / 1e6:.0f} MB (limit {MOST_MEMORY_BYTES / 1e6:.0f})")
    return int(size >= MOST_BYTES or memory >= MOST_MEMORY_BYTES)


if __name__ == "__main__":
    sys.exit(main())
