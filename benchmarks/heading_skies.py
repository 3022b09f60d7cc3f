"""Headings under simulated skies, with 1 m between the antennas."""

import json
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lanefix.gnss.arrays import Floats
from lanefix.replay import play
from lanefix.simulate import Outage, Scenario, Simulation, Street
from lanefix_rover.app.steps import CORRECTIONS, NEW_ROVER

WRONG_DEG = 3.0

# 9.5 m/s² at this speed is a turn of 90 degrees a second.
TURNING = Scenario(
    second_antenna_m=(1.0, 0.0, 0.0),
    motion="circuit",
    speed_mps=6,
    turn_mps2=9.5,
    pitch_deg=10,
    roll_deg=10,
    rover_hz=5,
)
UNDERPASSES = (Outage(20, 3), Outage(50, 8), Outage(80, 2, satellites_kept=3), Outage(100, 0.5))


class Headings(NamedTuple):
    """For each of the first antenna's epochs. NaN where there is no heading."""

    time_s: Floats
    error_deg: Floats
    sigma_deg: Floats
    pitch_error_deg: Floats


def headings(scenario: Scenario, **options: object) -> Headings:
    """From the simulator's bytes. The base is left out unless GLONASS needs its ephemerides."""
    simulation = Simulation(scenario)
    steps = [step for step in simulation.steps() if step[0] != CORRECTIONS or "R" in scenario.systems]
    steps[0] = NEW_ROVER, json.dumps({"second_antenna": True, **options}).encode()
    east, north, up = simulation.baselines_enu_m().T
    found = np.full((len(east), 3), np.nan)
    for result in play(steps):
        if (one := result.solution).heading_deg is not None:
            found[simulation.epoch_of(one)] = one.heading_deg, one.heading_sigma_deg, one.pitch_deg
    error_deg = (found[:, 0] - np.degrees(np.arctan2(east, north)) + 180) % 360 - 180
    pitch_deg = found[:, 2] - np.degrees(np.arctan2(up, np.hypot(east, north)))
    return Headings(np.arange(len(east)) / scenario.rover_hz, error_deg, found[:, 1], pitch_deg)


def through_turns(seed: int) -> Headings:
    """The open-sky epochs of two minutes with ten slips a minute at each receiver, and four underpasses."""
    found = headings(replace(TURNING, seed=seed, slips_per_minute=10, outages=UNDERPASSES))
    under = [(one.start_s <= found.time_s) & (found.time_s < one.start_s + one.duration_s) for one in UNDERPASSES]
    return Headings(*(column[~np.any(under, axis=0)] for column in found))


def start(seed: int, bands: str, satellites: int, distance_m: float | None) -> tuple[float, int]:
    """The time of the first heading within 10 s, or infinity; and how many are wrong."""
    scenario = replace(TURNING, seed=seed, bands=bands, satellites=satellites, duration_s=10.5, rover_hz=1)
    found = headings(scenario, antenna_distance_m=distance_m)
    return min(found.time_s[np.isfinite(found.error_deg)], default=np.inf), int(
        (abs(found.error_deg) > WRONG_DEG).sum()
    )


def hard_sky(seed: int) -> Headings:
    """500 epochs under a sky that the seed chooses. Half have the distance, and half restart every 20 s."""
    random = np.random.default_rng(seed)
    rate_hz = float(random.choice([1, 2, 5]))
    duration_s = 500 / rate_hz
    starts_s = random.uniform(0, duration_s, 4).tolist()
    scenario = replace(
        TURNING,
        seed=seed,
        rover_hz=rate_hz,
        duration_s=duration_s,
        motion=str(random.choice(["static", "circuit", "drive"])),
        satellites=int(random.choice([5, 6, 7, 8, 9, 10, 12, 16, 24])),
        systems=str(random.choice(["G", "GE", "GEC", "GREC"])),
        bands=str(random.choice(["L1", "L1+L2", "L1+L5"])),
        noise=float(random.choice([1, 1, 2])),
        multipath=float(random.choice([1, 1, 2, 3])),
        slips_per_minute=float(random.choice([0, 10, 40])),
        outages=tuple(Outage(at_s, random.uniform(1, 10), int(random.integers(8))) for at_s in starts_s[:3]),
        streets=(Street(starts_s[3], duration_s / 3, random.uniform(5, 20)),) * int(random.integers(2)),
        second_clock_offset_ms=random.uniform(-10, 10),
        wandering_tags=bool(random.integers(2)),
    )
    return headings(scenario, antenna_distance_m=[None, 1.0][seed % 2], restart_every_s=20 * (seed // 2 % 2))
