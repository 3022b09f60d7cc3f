"""Spare channels take a third band."""

from collections import Counter

import numpy as np
from tests.firmware.engine.rigs import assert_fixed, by_height, edited_run, played, simulated

from lanefix.simulate import Slip, score
from lanefix_rover.solution import FIXED, FLOATING, RESOLVED

THREE = "L1+L2+L5"


def bands_in_use(simulation, least_state=FLOATING):
    *_, (solution, rover) = edited_run(simulation)
    counts = Counter(each.satellite for each in rover.signals() if each.state >= least_state)
    assert sorted(counts) == list(solution.satellites)
    return Counter(counts.values())


def test_a_thin_sky_gets_three_bands_of_every_satellite():
    assert bands_in_use(simulated(bands=THREE, satellites=8, systems="E", duration_s=8), RESOLVED) == {3: 8}


def test_a_full_sky_keeps_its_channels_for_satellites():
    assert bands_in_use(simulated(bands=THREE, satellites=26, systems="GEC", duration_s=4)) == {2: 24}


def test_a_third_band_is_no_further_satellite():
    simulation = simulated(bands=THREE, satellites=4, systems="G")
    assert {(one.quality == FIXED, len(one.satellites)) for one in played(simulation)} == {(False, 4)}


def test_on_a_long_baseline_it_brings_more_fixes_and_shares_its_satellites_ionosphere():
    sky = {"satellites": 9, "systems": "G", "baseline_enu_m": (20_000, 5000, 0), "ionosphere_ppm": 1.5}
    fixed = Counter()
    for seed in (1, 2, 3, 4):
        for bands in ("L1+L2", THREE):
            simulation = simulated(**sky, seed=seed, bands=bands, duration_s=600, rover_hz=0.05, base_hz=0.05)
            found = score(simulation, played(simulation))
            assert found.wrong == 0
            fixed[bands] += found.fixed
    assert fixed[THREE] > fixed["L1+L2"] > 0


def test_a_slip_of_the_third_band_alone_is_mended():
    sky = {"bands": THREE, "satellites": 8, "systems": "G", "duration_s": 16}
    satellite = by_height(simulated(**sky))[2]
    simulation = simulated(**sky, slips=(Slip(10, satellite, (0, 0, 1), flagged=False),))
    solutions = played(simulation)
    assert_fixed(simulation, solutions)
    assert np.unique([event[1] for event in solutions[10].events]).tolist() == [satellite]
