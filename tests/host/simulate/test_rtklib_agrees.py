"""RTKLIB shares no code with Lanefix, so the truth that it finds in the files is really there."""

import shutil
import subprocess

import numpy as np
import pytest

from lanefix.reference.geometry import enu_axes
from lanefix.simulate import Scenario, Simulation

pytestmark = pytest.mark.skipif(not shutil.which("rnx2rtkp"), reason="RTKLIB is not installed")


def rtklib_errors_m(simulation, folder, systems, frequencies=2, rover_ephemerides=True):
    """East, north and up errors of RTKLIB's fixes. The ephemerides come from one of the two streams only."""
    rover, base, *_ = simulation.write(folder)
    start = simulation.scenario.start.strftime("%Y/%m/%d %H:%M:%S").split()
    for path in (rover, base):
        outputs = ["-o", path.with_suffix(".obs"), "-n", path.with_suffix(".nav")]
        command = ["convbin", "-r", path.suffix[1:], "-tr", *start, "-v", "3.04", "-od", "-os", *outputs, path]
        subprocess.run(command, check=True, capture_output=True)
    (folder / "options").write_text(
        "out-timeform=tow\npos1-ionoopt=off\npos1-tropopt=saas\npos2-gloarmode=on\npos2-bdsarmode=on\n"
    )
    command = ["rnx2rtkp", "-k", folder / "options", "-p", "2", "-f", str(frequencies), "-m", "10", "-e"]
    command += ["-sys", ",".join(systems), "-r", *map(str, simulation.scenario.base_ecef_m)]
    command += [folder / "rover.obs", folder / "base.obs", (rover if rover_ephemerides else base).with_suffix(".nav")]
    text = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    rows = np.array([line.split()[:6] for line in text.splitlines() if not line.startswith("%")], dtype=float)
    fixes = rows[rows[:, 5] == 1]
    time_s = simulation.rover.time_ns % (604800 * 10**9) / 1e9
    truth_m = simulation.rover.position_m[np.abs(fixes[:, 1, None] - time_s).argmin(axis=1)]
    return np.einsum("tij,tj->ti", enu_axes(truth_m), fixes[:, 2:5] - truth_m)


def assert_finds_truth(errors_m, least_fixes):
    assert len(errors_m) >= least_fixes
    assert (np.sqrt(np.mean(errors_m**2, axis=0)) < (0.008, 0.008, 0.02)).all()


@pytest.mark.parametrize("system", "GEC")
def test_each_systems_ubx_measurements_and_subframes_give_the_truth(system, tmp_path):
    scenario = Scenario(duration_s=40, systems=system, satellites=11, motion="drive", ionosphere_ppm=0.3)
    assert_finds_truth(rtklib_errors_m(Simulation(scenario), tmp_path, system), 30)


def test_an_rtcm_rover_with_all_systems_on_l5_gives_the_truth(tmp_path):
    scenario = Scenario(duration_s=20, systems="GRECJ", satellites=30, bands="L1+L5", rover_format="rtcm3")
    assert_finds_truth(rtklib_errors_m(Simulation(scenario), tmp_path, "GRECJ", 3), 18)


def test_glonass_alone_gives_the_truth(tmp_path):
    scenario = Scenario(duration_s=40, systems="R", satellites=10, clock_offset_ms=0, clock_drift_ppm=0)
    assert_finds_truth(rtklib_errors_m(Simulation(scenario), tmp_path, "R", rover_ephemerides=False), 25)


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
    assert_finds_truth(rtklib_errors_m(Simulation(scenario), tmp_path, "GEC"), 45)
