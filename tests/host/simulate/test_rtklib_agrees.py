"""RTKLIB shares no code with Lanefix, so the truth that it finds in the files is really there."""

import shutil

import numpy as np
import pytest
from benchmarks.rtklib import errors_m as rtklib_errors_m

from lanefix.simulate import Scenario, Simulation

pytestmark = pytest.mark.skipif(not shutil.which("rnx2rtkp"), reason="RTKLIB is not installed")


def assert_finds_truth(errors_m, least_fixes):
    assert len(errors_m) >= least_fixes
    assert (np.sqrt(np.mean(errors_m**2, axis=0)) < (0.008, 0.008, 0.02)).all()


@pytest.mark.parametrize("system", "GEC")
def test_each_systems_ubx_measurements_and_subframes_give_the_truth(system, tmp_path):
    scenario = Scenario(duration_s=40, systems=system, satellites=11, motion="drive", ionosphere_ppm=0.3)
    assert_finds_truth(rtklib_errors_m(Simulation(scenario), tmp_path), 30)


def test_an_rtcm_rover_with_all_systems_on_l5_gives_the_truth(tmp_path):
    scenario = Scenario(duration_s=20, systems="GRECJ", satellites=30, bands="L1+L5", rover_format="rtcm3")
    assert_finds_truth(rtklib_errors_m(Simulation(scenario), tmp_path, "-f", "3"), 18)


def test_glonass_alone_gives_the_truth(tmp_path):
    scenario = Scenario(duration_s=40, systems="R", satellites=10, clock_offset_ms=0, clock_drift_ppm=0)
    assert_finds_truth(rtklib_errors_m(Simulation(scenario), tmp_path, rover_ephemerides=False), 25)


def test_a_fast_rover_with_wandering_tags_and_a_clock_step_gives_the_truth(tmp_path):
    scenario = Scenario(
        duration_s=10,
        rover_hz=5,
        motion="circuit",
        speed_mps=30,
        clock_offset_ms=-1.7,
        clock_steps_s=(4,),
        wandering_tags=True,
    )
    assert_finds_truth(rtklib_errors_m(Simulation(scenario), tmp_path), 45)
