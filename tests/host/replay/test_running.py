import datetime as dt
import json
import math
import tomllib

import numpy as np
import pytest
from scipy.stats import chi2

from lanefix.replay import Inputs, Summary, feed, load, replay
from lanefix.simulate import Scenario, Simulation, score
from lanefix_models.signals import band_of, system_of
from lanefix_rover import reasons
from lanefix_rover.app import recording
from lanefix_rover.app.steps import STEP_KINDS
from lanefix_rover.solution import FIXED, FLOAT, RESOLVED, Solution


def rows_of(pos):
    return [line.split() for line in pos.read_text().splitlines() if not line.startswith("%")]


@pytest.fixture(params=["cpython", "wasm", "qemu"])
def runtime(request):
    if request.param == "qemu":
        request.getfixturevalue("qemu_image")
    return request.param


def test_every_runtime_finds_the_truth_and_tells_of_signals_and_integers(files, simulation, runtime):
    results = list(replay(Inputs(*files), runtime=runtime, signals=True, audit=True))
    outcome = score(simulation, [result.solution for result in results])
    assert (len(results), outcome.wrong) == (20, 0) and outcome.fixed >= 12
    last = [result for result in results if result.audit][-1]
    assert sum(status.state == RESOLVED for status in last.signals) >= 16
    combinations, root = np.array(last.audit.combinations), np.array(last.audit.information_root)
    misfit = combinations @ last.audit.float_cycles - last.audit.integers
    covariance = combinations @ np.linalg.inv(root.T @ root) @ combinations.T
    assert misfit @ np.linalg.solve(covariance, misfit) < chi2.isf(1e-4, len(misfit))


def test_real_data_are_fixed_on_every_runtime(data, runtime):
    spec = tomllib.loads((data / "sets.toml").read_text())["sept-static-5km"]
    inputs = Inputs(*(data / spec[role][0] for role in ("rover", "base", "nav")), tuple(spec["base_ecef"]))
    fixes = [result.solution for result in replay(inputs, runtime=runtime) if result.solution.quality == FIXED]
    assert len(fixes) >= 59
    assert max(math.dist(np.divide(fix.ecef_01mm, 1e4), spec["truth_ecef"]) for fix in fixes) < 0.1


@pytest.mark.parametrize("engine", ["firmware", "reference"])
def test_the_command_writes_every_epoch_and_a_summary(lanefix, files, tmp_path, engine):
    status, out, err = lanefix("replay", files[0], "--base", files[1], "--engine", engine, "-o", tmp_path / "out.pos")
    assert (status, err) == (0, "")
    rows = rows_of(tmp_path / "out.pos")
    assert len(rows) == 20
    assert out.startswith("Epochs        20, 2025-06-04T12:10:00 to 2025-06-04T12:10:19 GPS time\n")
    assert f"Fixed         {sum(row[5] == '1' for row in rows)} (" in out


def test_a_base_position_that_is_given_moves_the_rover_with_it(files, simulation):
    shifted_m = tuple(np.add(simulation.scenario.base_ecef_m, (0.5, 0, -0.25)))
    own, given = (list(replay(Inputs(*files, base_ecef_m=base)))[-1].solution for base in (None, shifted_m))
    assert np.subtract(given.ecef_01mm, own.ecef_01mm) / 1e4 == pytest.approx((0.5, 0, -0.25), abs=0.003)


def test_restarts_come_at_multiples_of_gps_time(files):
    solutions = [result.solution for result in replay(Inputs(*files, restart_every_s=6))]
    restarted = [one for one in solutions if any(event[0] == reasons.RESTARTED for event in one.events)]
    assert [round(one.tow_ms / 1000) % 60 for one in restarted] == [6, 12, 18]


@pytest.fixture
def recorded(files, tmp_path):
    steps = [step for step in feed(load(Inputs(*files))) if step[0] in STEP_KINDS]
    records = b"".join(recording.frame_record(*step) for step in steps)
    (tmp_path / "field.lfx").write_bytes(recording.MAGIC + bytes([recording.VERSION]) + records)
    return tmp_path / "field.lfx"


def test_a_recording_alone_gives_the_same_positions_as_its_streams(files, recorded):
    direct, again = (
        [one.solution.ecef_01mm for one in replay(inputs)] for inputs in (Inputs(*files), Inputs(recorded))
    )
    assert again == direct and len(again) == 20


@pytest.mark.parametrize(("engine", "other_base"), [("reference", False), ("firmware", True)])
def test_a_recording_serves_the_reference_and_another_base(files, recorded, simulation, engine, other_base):
    results = replay(Inputs(recorded, files[1] if other_base else ()), engine=engine)
    outcome = score(simulation, [result.solution for result in results])
    assert outcome.wrong == 0 and outcome.fixed >= 12


def test_the_summary_counts_losses_and_never_rounds_up_to_all():
    summary = Summary()
    for second in range(5000):
        solution = Solution(2300, 1000 * second)
        solution.quality, solution.ecef_01mm = FLOAT if second in (0, 70) else FIXED, (63781370000, 0, 0)
        solution.reason = reasons.CONVERGING
        summary.add(solution)
    facts = summary.facts()
    assert (facts["Fixed"], facts["First fix"]) == ("4998 (99.9%)", "after 1 s; lost once")


def test_bench_prints_the_documented_keys_and_stages_that_add_up(lanefix, files, qemu_image):
    status, out, _ = lanefix("bench", files[0], "--base", files[1], "--runtime", "qemu", "--epochs", 2, "--json")
    figures = json.loads(out)
    assert (status, figures["epochs"]) == (0, 2) and figures["fixed"] <= 2
    stages = figures["stages"].values()
    assert all(stage["mean_minstr"] > 0 for stage in stages)
    assert sum(stage["mean_minstr"] for stage in stages) == pytest.approx(figures["mean_minstr"], abs=0.01)
    assert figures["mean_minstr"] <= figures["max_minstr"]
    assert figures["live_kb"] < figures["heap_kb"] <= 410


@pytest.mark.parametrize("year", [2008, 2079])
def test_the_date_comes_from_the_data_however_far_it_is_from_today(tmp_path, year):
    start = dt.datetime(year, 3, 3, 12, 10)
    files = Simulation(Scenario(start=start, duration_s=12, satellites=12, rover_format="rtcm3")).write(tmp_path)
    last = list(replay(Inputs(*files[:2])))[-1].solution
    told = dt.datetime(1980, 1, 6) + dt.timedelta(weeks=last.week, seconds=round(last.tow_ms / 1000))
    assert (told, last.quality) == (start + dt.timedelta(seconds=11), FIXED)


def test_bands_are_chosen_from_what_both_ends_send(tmp_path):
    simulation = Simulation(Scenario(duration_s=5, satellites=14, bands="L1+L5"))
    last = list(replay(Inputs(*simulation.write(tmp_path)[:2]), signals=True))[-1]
    bands = {band_of(system_of(one.satellite), one.signal) for one in last.signals if one.state == RESOLVED}
    assert last.solution.quality == FIXED and {1, 5} <= bands
