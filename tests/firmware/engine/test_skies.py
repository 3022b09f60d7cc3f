"""Systems, bands and baselines, simulated and real."""

from itertools import islice

import numpy as np
import pytest
from benchmarks.sets import inputs_of_set
from tests.firmware.engine.rigs import assert_fixed, edited_run, played, simulated

from lanefix.formats.coordinates import to_metres
from lanefix.replay import load, replay
from lanefix.simulate import score
from lanefix_models.orbits import is_geostationary
from lanefix_rover import reasons
from lanefix_rover.engine.estimation.filter import Filter
from lanefix_rover.explanations import explain
from lanefix_rover.kernels.layout import CHANNELS, POSITION
from lanefix_rover.solution import FIXED, FLOAT


@pytest.mark.parametrize(("systems", "bands"), [("G", "L1+L2"), ("E", "L1+L5"), ("C", "L1+L2"), ("GECJ", "L1")])
def test_one_system_or_one_band_is_enough(systems, bands):
    simulation = simulated(systems=systems, bands=bands, satellites=11 if len(systems) == 1 else 24, duration_s=30)
    assert_fixed(simulation, played(simulation), since=20)


def test_beidou_alone_fixes_a_real_baseline_with_its_geostationary_satellites(data):
    dataset = load(inputs_of_set("stromlo-weekroll-70m"))
    dataset.options.systems = "C"
    last = list(islice(replay(dataset), 40))[-1].solution
    assert last.quality == FIXED and sum(map(is_geostationary, last.satellites)) >= 2
    assert np.linalg.norm(np.subtract(to_metres(last.ecef_01mm), (-4467102.3061, 2683039.5304, -3666949.982))) < 0.1


def test_glonass_alone_gives_a_float_position():
    simulation = simulated(systems="R", satellites=9)
    last = played(simulation)[-1]
    assert last.quality == FLOAT and np.linalg.norm(simulation.error_enu_m(last)) < 2


def test_a_sky_of_fifty_fills_the_channels_and_is_fixed():
    simulation = simulated(systems="GECJ", satellites=50, duration_s=12)
    solutions = played(simulation)
    assert_fixed(simulation, solutions)
    assert len(solutions[-1].satellites) >= CHANNELS - 2


def test_forty_kilometres_of_ionosphere_are_fixed_with_an_honest_sigma():
    simulation = simulated(
        baseline_enu_m=(32_000.0, 24_000.0, 300.0), rover_hz=1 / 30, base_hz=1 / 30, duration_s=1800, satellites=18
    )
    solutions = played(simulation)
    assert_fixed(simulation, solutions, since=30, within_m=0.15)
    sigmas = np.array([simulation.error_enu_m(one) / np.sqrt(one.covariance_enu_m2[:3]) for one in solutions])
    assert 0.2 < np.sqrt(np.mean(sigmas**2)) < 1.3


def test_velocity_follows_the_truth():
    simulation = simulated(motion="drive", speed_mps=25)
    speeds = [np.linalg.norm(one.velocity_enu_mps) for one in played(simulation)]
    np.testing.assert_allclose(speeds, 25, atol=0.2)


def test_a_fix_that_is_pushed_off_is_withdrawn_and_does_not_confirm_itself(monkeypatch):
    simulation, impose, updates = (
        simulated(seed=3, duration_s=26, satellites=7, systems="G"),
        Filter.impose,
        iter(range(99)),
    )

    def misled(self, cycles):
        impose(self, cycles)
        self.step[POSITION] += 0.4 * (next(updates) == 8)

    monkeypatch.setattr(Filter, "impose", misled)
    solutions = played(simulation)
    assert solutions[0].quality == FIXED and any(one.quality != FIXED for one in solutions)
    assert_fixed(simulation, solutions[20:], since=0)


def test_arithmetic_that_breaks_down_costs_one_epoch(monkeypatch):
    simulation, solutions, recall = simulated(), [], Filter.recall

    def spoilt(filter_):
        monkeypatch.undo()
        recall(filter_)
        filter_.root[30] = np.nan

    for solution, _ in edited_run(simulation):
        solutions.append(solution)
        if len(solutions) == 10:
            monkeypatch.setattr(Filter, "recall", spoilt)
    assert [one.reason for one in solutions if one.reason == reasons.FILTER_RESET] == [reasons.FILTER_RESET]
    assert_fixed(simulation, solutions, since=18)


def test_noise_that_fits_no_integers_is_never_called_fixed():
    simulation, random = simulated(duration_s=60), np.random.default_rng(4)
    biases = random.uniform(-0.5, 0.5, 32)

    def biased(_, epoch):
        epoch.phase_cycles += biases

    assert score(simulation, [solution for solution, _ in edited_run(simulation, biased)]).fixed == 0


def test_every_reason_code_has_its_own_words():
    codes = [value for name, value in vars(reasons).items() if name.isupper()]
    assert len({explain(code)[0] for code in codes}) == len(codes)
    assert not any(explain(code)[0].startswith("reason") for code in codes)


@pytest.mark.parametrize(
    ("name", "truth_m", "least"),
    [
        ("sept-static-5km", (-3962108.673, 3381309.574, 3668678.638), 60),
        ("paris-12km", (4201577.2583, 189859.8582, 4779064.6235), 119),
        ("paris-32km", (4213337.127, 192345.208, 4768687.774), 119),
    ],
)
def test_real_baselines_are_fixed_at_their_published_coordinates(data, name, truth_m, least):
    fixes = [result.solution for result in replay(inputs_of_set(name)) if result.solution.quality == FIXED]
    errors_m = np.array([to_metres(one.ecef_01mm) for one in fixes]) - truth_m
    assert len(fixes) >= least and np.linalg.norm(errors_m, axis=1).max() < 0.15
