"""The track of `ppk`, against the simulator's truth."""

from dataclasses import replace

import numpy as np
import pytest
from benchmarks.decoded import decode
from benchmarks.ppk_flights import hard_skies, scored
from benchmarks.scoring import Score
from benchmarks.sets import inputs_of_set
from tests.host.sites import shifted, sites

from lanefix.errors import InputError
from lanefix.formats.rtcm_encoder import Encoder, encode_ephemeris
from lanefix.gnss.carriers import MILLISECOND_M, cycles_in_ms
from lanefix.ppk import adjustment, ppk, windows
from lanefix.replay import Inputs, replay
from lanefix.simulate import Outage, Scenario, Simulation, Slip
from lanefix_models import signals
from lanefix_rover import reasons
from lanefix_rover.solution import DIFFERENTIAL, FIXED, FLOAT, FLOATING, RESOLVED, SINGLE

DRIVE = Scenario(duration_s=60, motion="circuit", satellites=14, systems="GE")


def files_of(simulation, folder, rover=None, base=None):
    """With other epochs in place of either receiver's own."""
    for name, epochs in (("rover", rover or simulation.rover), ("base", base or simulation.stations[0])):
        encoder = Encoder(glonass_channels=simulation.glonass_channels)
        head = encoder.time(simulation.scenario.start_ns // 10**6) + b"".join(
            map(encode_ephemeris, simulation.ephemerides)
        )
        (folder / name).write_bytes(head + b"".join(data for _, data in encoder.epochs(epochs)))
    return Inputs(folder / "rover", folder / "base", base_ecef_m=simulation.scenario.base_ecef_m)


def solved(simulation, folder, **epochs):
    solutions = [one.solution for one in ppk(files_of(simulation, folder, **epochs))]
    return solutions, np.array([simulation.error_enu_m(one) for one in solutions])


def qualities(solutions):
    return [one.quality for one in solutions]


def test_the_start_is_fixed_from_what_comes_after_it():
    scenario = replace(DRIVE, duration_s=150, bands="L1", satellites=9, systems="GE", seed=3)
    rover, ours = scored(scenario, replay), scored(scenario)
    assert not rover.fixed[:5].any() and ours.right.all()


def test_errors_keep_within_their_sigmas_and_levels_and_the_velocity_is_true(tmp_path):
    simulation = Simulation(replace(DRIVE, turn_mps2=0.5))
    solutions, errors_m = solved(simulation, tmp_path)
    sigmas_m = np.sqrt([one.covariance_enu_m2[:3] for one in solutions])
    assert set(qualities(solutions)) == {FIXED} and 0.3 < np.sqrt(np.mean((errors_m / sigmas_m) ** 2)) < 1.5
    levels_m = np.array([one.protection_m for one in solutions])
    assert (np.column_stack([np.hypot(*errors_m.T[:2]), abs(errors_m[:, 2])]) < levels_m).all()
    speeds_mps = [np.linalg.norm(one.velocity_enu_mps) for one in solutions]
    assert speeds_mps == pytest.approx(np.linalg.norm(simulation.rover.velocity_mps, axis=1), abs=0.03)


@pytest.mark.parametrize("cycles", [(1, 0), (1, 1), (9, 7), (77, 60)])
def test_an_unflagged_slip_is_named_and_costs_no_epoch(tmp_path, cycles):
    satellite = Simulation(DRIVE).satellites[2]
    solutions, errors_m = solved(Simulation(replace(DRIVE, slips=(Slip(30, satellite, cycles, False),))), tmp_path)
    assert set(qualities(solutions)) == {FIXED} and abs(errors_m).max() < 0.03
    assert {(at, *event[:2]) for at, one in enumerate(solutions) for event in one.events} == {
        (30, reasons.SLIP_DETECTED, satellite)
    }


def test_three_satellites_give_no_fix_and_both_sides_of_them_do(tmp_path):
    solutions, errors_m = solved(Simulation(replace(DRIVE, outages=(Outage(20, 10, 3),))), tmp_path)
    fixed = np.array(qualities(solutions)) == FIXED
    assert fixed.tolist() == [True] * 20 + [False] * 10 + [True] * 30 and abs(errors_m[fixed]).max() < 0.03


@pytest.mark.parametrize("seed", [1, 2, 5, 12])
def test_hard_skies_give_no_wrong_fix(seed):
    found = [scored(replace(scenario, duration_s=min(scenario.duration_s, 100))) for _, scenario in hard_skies(seed)]
    assert sum(one.right.sum() for one in found) > 150 and not any(one.wrong.any() for one in found)


def test_where_the_two_directions_disagree_the_epochs_are_float(tmp_path, monkeypatch):
    run = adjustment.Direction.run

    def backward_goes_wrong(self, forward):
        found = run(self, forward)
        found.cycles += (not forward) * np.arange(len(found.cycles)) * found.is_tied
        return found

    monkeypatch.setattr(adjustment.Direction, "run", backward_goes_wrong)
    solutions, _ = solved(Simulation(DRIVE), tmp_path)
    assert {(one.quality, one.reason) for one in solutions} == {(FLOAT, reasons.INTEGERS_DISAGREE)}


def test_phases_that_are_not_whole_cycles_anywhere_give_no_fix(tmp_path):
    simulation, fractions = Simulation(DRIVE), np.random.default_rng(1).random(1 << 14)
    rover = [replace(one, phase_cycles=one.phase_cycles + fractions[one.keys]) for one in simulation.rover]
    solutions, errors_m = solved(simulation, tmp_path, rover=rover)
    assert set(qualities(solutions)) == {FLOAT} and abs(errors_m).max() < 1


def test_an_antenna_that_spins_keeps_its_fix(tmp_path):
    simulation = Simulation(replace(DRIVE, bands="L1+L5"))
    rover = [replace(one, phase_cycles=one.phase_cycles + 0.3 * at) for at, one in enumerate(simulation.rover)]
    solutions, errors_m = solved(simulation, tmp_path, rover=rover)
    assert set(qualities(solutions)) == {FIXED} and abs(errors_m).max() < 0.03
    assert not any(one.events for one in solutions)


@pytest.mark.parametrize(("scatter", "state"), [(0.0, RESOLVED), (0.3, FLOATING)])
def test_glonass_is_fixed_only_if_one_delay_explains_it(tmp_path, scatter, state):
    scenario = replace(DRIVE, systems="GR", satellites=18, glonass_delay_m=130, glonass_scatter_cycles=scatter)
    results = list(ppk(files_of(simulation := Simulation(scenario), tmp_path), signals=True))
    assert {one.state for one in results[30].signals if one.satellite >> 6 == signals.GLONASS} == {state}
    assert all(
        one.solution.quality == FIXED and abs(simulation.error_enu_m(one.solution)).max() < 0.03 for one in results
    )


def drifting(epochs, start_ns, slip_s=np.inf):
    """Satellites' clocks that stray from their model by up to 2 mm/s, and perhaps a slip of one at the base."""
    rates_mps = np.random.default_rng(2).uniform(-0.002, 0.002, 1 << 9)
    for epoch in epochs:
        time_s, per_m = (epoch.time_ns - start_ns) / 1e9, cycles_in_ms(epoch.keys, {}) / MILLISECOND_M
        slip = (time_s > slip_s) * (epoch.satellite == epoch.satellite[4])
        yield replace(epoch, phase_cycles=epoch.phase_cycles + rates_mps[epoch.satellite] * time_s * per_m + slip)


@pytest.mark.parametrize("slip_s", [np.inf, 45])
def test_a_slow_base_is_interpolated_but_not_across_a_slip(tmp_path, slip_s):
    simulation = Simulation(replace(DRIVE, duration_s=91, base_hz=1 / 30))
    start_ns = simulation.scenario.start_ns
    rover, base = list(drifting(simulation.rover, start_ns)), list(drifting(simulation.stations[0], start_ns, slip_s))
    solutions, errors_m = solved(simulation, tmp_path, rover=rover, base=base)
    assert set(qualities(solutions)) == {FIXED} and np.hypot(*errors_m.T[:2]).max() < 0.012  # the nearest gives 0.03


def test_a_base_whose_systems_take_turns_to_be_lost_still_serves_them_all(tmp_path):
    simulation = Simulation(DRIVE)
    lost = [None if at % 10 == 0 or at > 57 else (signals.GPS, signals.GALILEO)[at // 3 % 2] for at in range(60)]
    base = [one.take(one.satellite >> 6 != system) for one, system in zip(simulation.stations[0], lost, strict=True)]
    solutions, errors_m = solved(simulation, tmp_path, base=base)
    assert {(one.quality, len(one.satellites), one.events) for one in solutions} == {(FIXED, 14, ())}
    assert abs(errors_m).max() < 0.03


def test_after_the_base_ends_the_fix_gives_way_and_then_the_positions_are_standalone(tmp_path):
    simulation = Simulation(replace(DRIVE, duration_s=90))
    solutions, errors_m = solved(simulation, tmp_path, base=list(simulation.stations[0])[:20])
    assert set(qualities(solutions[:35])) == {FIXED} and solutions[75].quality == FLOAT
    assert {(one.quality, one.reason) for one in solutions[81:]} == {(SINGLE, reasons.CORRECTIONS_TOO_OLD)}


def test_pseudoranges_alone_give_differential_positions(tmp_path):
    simulation = Simulation(replace(DRIVE, duration_s=8))
    rover = [replace(one, phase_cycles=one.phase_cycles * np.nan) for one in simulation.rover]
    solutions, errors_m = solved(simulation, tmp_path, rover=rover)
    assert set(qualities(solutions)) == {DIFFERENTIAL} and abs(errors_m).max() < 3


def test_one_epoch_is_enough(tmp_path):
    solutions, errors_m = solved(Simulation(replace(DRIVE, duration_s=1, satellites=24)), tmp_path)
    assert qualities(solutions) == [FIXED] and abs(errors_m).max() < 0.03


def test_a_long_log_is_solved_in_windows_that_report_each_epoch_once(tmp_path, monkeypatch):
    inputs, done = files_of(Simulation(replace(DRIVE, duration_s=130)), tmp_path), []
    whole = [one.solution for one in ppk(inputs)]
    monkeypatch.setattr(windows, "_FULL_EPOCHS", 30)
    parts = [one.solution for one in ppk(inputs, progress=done.append)]
    assert [one.tow_ms for one in parts] == [one.tow_ms for one in whole] and set(qualities(parts)) == {FIXED}
    assert abs(np.subtract(*([one.ecef_01mm for one in run] for run in (parts, whole)))).max() < 100
    assert len(done) >= 12 and sum(done) == pytest.approx(130)


def test_a_restart_parts_the_log(tmp_path):
    results = ppk(replace(files_of(Simulation(DRIVE), tmp_path), restart_every_s=20))
    assert [at for at, one in enumerate(results) if (reasons.RESTARTED, -1, 0) in one.solution.events] == [20, 40]


def test_a_base_that_moves_is_followed(tmp_path):
    both = sites()
    encoder, moved_m = Encoder(), shifted(both.base_m, (30, 0, 0))
    base = encoder.station(both.base_m) + b"".join(data for _, data in encoder.epochs(both.base[:12]))
    encoder = Encoder(2)
    later = both.moved(both.base[12:], both.base_m, (30, 0, 0), relock=True)
    base += encoder.station(moved_m) + b"".join(data for _, data in encoder.epochs(later))
    inputs = replace(files_of(both.simulation, tmp_path), base_ecef_m=None)
    inputs.base.write_bytes(base)
    solutions = [one.solution for one in ppk(inputs)]
    assert [at for at, one in enumerate(solutions) if (reasons.BASE_CHANGED, -1, 0) in one.events] == [12]
    assert all(one.quality == FIXED and abs(both.simulation.error_enu_m(one)).max() < 0.03 for one in solutions)


def test_an_adjustment_that_breaks_down_leaves_standalone_positions_and_says_so(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(adjustment, "review", lambda smoother: np.linalg.cholesky(-np.eye(1)))
    solutions, _ = solved(Simulation(replace(DRIVE, duration_s=5)), tmp_path)
    assert {(one.quality, one.reason) for one in solutions} == {(SINGLE, reasons.FILTER_RESET)}
    assert "broke down" in caplog.text


def test_a_rover_alone_is_refused(tmp_path):
    with pytest.raises(InputError, match="needs a base"):
        ppk(Inputs(files_of(Simulation(replace(DRIVE, duration_s=2)), tmp_path).rover))


@pytest.mark.parametrize(("name", "least"), [("mosaic-drive-5km", 360), ("m8p-walk", 1012), ("paris-32km", 120)])
def test_real_recordings_are_fixed_and_rightly(data, name, least):
    """On the walk that is the rover's 843 epochs, and half of the others."""
    score = Score(decode(name), [one.solution for one in ppk(inputs_of_set(name))])
    assert score.fixed.sum() >= least and not score.wrong.any()
