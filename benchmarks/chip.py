"""The emulated Pico 2's figures, for `make bench`. The data are simulated, and no physical board has been tried."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.chip_runs import SETTLE_S, Outcome, run
from benchmarks.heading_skies import TURNING, WRONG_DEG
from benchmarks.targets import Figure
from lanefix.simulate import Scenario

_SEEDS = (1, 2, 3)
_NEAR = Scenario(duration_s=45, rover_hz=10, baseline_enu_m=(1000, 0, 0), motion="circuit", speed_mps=15)
_CROWDED = replace(_NEAR, satellites=40, systems="GREC", baseline_enu_m=(15_000, 0, 0))
_RECORD_FROM_S = 6
_WRONG_MM = 100
_GEOFENCE = Path(__file__).parents[1] / "examples" / "geofence.py"
_UBX = "ubx = NAV-PVT,NAV-DOP,NAV-HPPOSLLH,NAV-COV,NAV-RELPOSNED\n"


class Row(NamedTuple):
    """A run, and its limits."""

    name: str
    scenario: Scenario
    record_from_s: int | None = None
    busy_percent: float | None = None
    most_ms: float | None = None  # for 99% of the epochs
    worst_ms: float | None = None
    worst_mm: float | None = 20
    settings: str = ""
    user: Path | None = None


_ROWS = (
    Row("1 Hz", replace(_NEAR, rover_hz=1), busy_percent=20, worst_ms=200),
    Row("10 Hz", _NEAR, busy_percent=50, most_ms=50, worst_ms=100),
    Row("10 Hz, NMEA, UBX and geofence", _NEAR, most_ms=60, worst_ms=100, settings=_UBX, user=_GEOFENCE),
    Row("10 Hz, 40 satellites, 15 km, recording", _CROWDED, _RECORD_FROM_S, worst_ms=100, worst_mm=None),
    Row("20 Hz", replace(_NEAR, rover_hz=20)),
)


def pace() -> Iterator[Figure]:
    """Load, latency and accuracy. Each figure is the worst of the seeds."""
    yield Figure("no bytes: busy", run(None).busy_percent, "%", at_most=5)
    for row in _ROWS:
        with ThreadPoolExecutor(2) as pool:
            choices = "rpi_pico2", row.record_from_s, row.settings, row.user
            jobs = [pool.submit(run, replace(row.scenario, seed=seed), *choices) for seed in _SEEDS]
            yield from _figures(row, [job.result() for job in jobs])


def strain() -> Iterator[Figure]:
    """A recording that starts under a crowded sky, more than the board can do, and a long straight drive."""
    late = run(_CROWDED, record_from_s=SETTLE_S + 10)
    yield Figure("10 Hz, 40 satellites, as a recording starts: longest gap", _gaps_s(late).max(), "s", at_most=1)
    swamped = run(replace(_NEAR, rover_hz=20, satellites=32, duration_s=60), record_from_s=_RECORD_FROM_S)
    gaps_s = _gaps_s(swamped)
    yield Figure("20 Hz, 32 satellites, recording: longest gap", gaps_s.max(), "s", at_most=1)
    yield Figure("20 Hz, 32 satellites, recording: rate", 1 / np.median(gaps_s), "Hz")
    yield Figure(
        "20 Hz, 32 satellites, recording: gaps of that length", 100 * np.mean(gaps_s == np.median(gaps_s)), "%"
    )
    row = Row("10 Hz, 4 km at 30 m/s", replace(_NEAR, motion="drive", speed_mps=30, duration_s=135), worst_mm=None)
    yield from _figures(row, [run(row.scenario)])


def memory() -> Iterator[Figure]:
    """The least free heap on a Pico 2 W that records and answers `status`, before Wi-Fi."""
    for scenario, least_kb in ((_NEAR, 100), (_CROWDED, None)):
        outcome = run(scenario, "rpi_pico2_w", _RECORD_FROM_S)
        yield Figure(f"10 Hz, {scenario.satellites} satellites: free", min(outcome.free_kb), "KB", at_least=least_kb)
        yield Figure(f"10 Hz, {scenario.satellites} satellites: exceptions", outcome.exceptions, at_most=0)


def heading() -> Iterator[Figure]:
    """Two receivers at 5 Hz, with corrections and output on USB, while a host asks for the status every second."""
    scenario = replace(TURNING, duration_s=75, baseline_enu_m=(1000, 0, 0))
    for row in (
        Row("two antennas", scenario, most_ms=100, worst_mm=None),
        Row("two antennas, 4 slips a minute each", replace(scenario, slips_per_minute=4), most_ms=100, worst_mm=None),
        Row("two antennas, 40 satellites", replace(scenario, satellites=40, systems="GREC"), worst_mm=None),
    ):
        name, is_crowded = row.name, row.scenario.satellites > scenario.satellites
        with ThreadPoolExecutor(2) as pool:
            jobs = [pool.submit(run, replace(row.scenario, seed=seed), asks_status=True) for seed in _SEEDS]
            outcomes = [job.result() for job in jobs]
        yield from _figures(row, outcomes)
        errors_deg = np.concatenate([one.heading_errors_deg for one in outcomes])
        sent = min(100 * len(one.heading_errors_deg) / one.epochs for one in outcomes)
        yield Figure(f"{name}: headings sent", sent, "%", at_least=None if is_crowded else 100)
        yield Figure(f"{name}: heading's error, worst", abs(errors_deg).max(), "degrees", at_most=WRONG_DEG)
        yield Figure(f"{name}: free", min(min(one.free_kb) for one in outcomes), "KB", at_least=40)
        yield Figure(f"{name}: exceptions", sum(one.exceptions for one in outcomes), at_most=0)


def hour() -> Iterator[Figure]:
    """The same for an hour at 2 Hz. The heap in use follows the sky, so each quarter's median is compared."""
    row = Row("2 Hz", replace(_NEAR, rover_hz=2, duration_s=3600), _RECORD_FROM_S, worst_mm=None)
    outcome = run(row.scenario, "rpi_pico2_w", row.record_from_s)
    yield from _figures(row, [outcome])
    free_kb = [float(np.median(part)) for part in np.array_split(outcome.free_kb, 4)]
    for quarter, kb in enumerate(free_kb, 1):
        yield Figure(f"quarter {quarter}: free", kb, "KB", at_least=100)
    yield Figure("growth from the first quarter to the last", free_kb[0] - free_kb[-1], "KB", at_most=2)


def _figures(row: Row, outcomes: list[Outcome]) -> Iterator[Figure]:
    name, sent = row.name, min(100 * len(one.sent_s) / one.epochs for one in outcomes)
    yield Figure(f"{name}: sent", sent, "%", at_least=100 if row.worst_mm or row.worst_ms else None)
    yield Figure(f"{name}: busy", max(one.busy_percent for one in outcomes), "%", at_most=row.busy_percent)
    for label, percent, limit in (("median", 50, None), ("99%", 99, row.most_ms), ("worst", 100, row.worst_ms)):
        latency_ms = max(float(np.percentile(one.latencies_ms, percent)) for one in outcomes)
        yield Figure(f"{name}: latency, {label}", latency_ms, "ms", at_most=limit)
    yield Figure(f"{name}: satellites, median", min(float(np.median(one.satellites)) for one in outcomes), at_least=24)
    yield Figure(
        f"{name}: fixed", min(100 * len(one.errors_mm) / len(one.sent_s) for one in outcomes), "%", at_least=99
    )
    yield Figure(f"{name}: wrong fixes", sum(mm > _WRONG_MM for one in outcomes for mm in one.errors_mm), at_most=0)
    yield Figure(
        f"{name}: error, RMS", max(float(np.sqrt(np.mean(np.square(one.errors_mm)))) for one in outcomes), "mm"
    )
    yield Figure(f"{name}: error, worst", max(max(one.errors_mm) for one in outcomes), "mm", at_most=row.worst_mm)
    if row.record_from_s is not None:
        yield Figure(f"{name}: exceptions", sum(one.exceptions for one in outcomes), at_most=0)


def _gaps_s(outcome: Outcome) -> "np.typing.NDArray[np.float64]":
    return np.diff(outcome.sent_s).round(3)
