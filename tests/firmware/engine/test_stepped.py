"""Updates that finish some epochs after their snapshot, as on a board with fast epochs."""

import numpy as np
import pytest
from benchmarks.sets import inputs_of_set
from tests.firmware.engine.rigs import assert_fixed, played, simulated

from lanefix.replay import feed, load
from lanefix.runtimes.target.steps_agent import FLUSH
from lanefix.simulate import Outage, score
from lanefix_rover import reasons
from lanefix_rover.app import steps
from lanefix_rover.app.recording import pack_solution
from lanefix_rover.engine import bounds, limits
from lanefix_rover.engine.fixing import state
from lanefix_rover.solution import FIXED

FAST = {"rover_hz": 5, "duration_s": 20, "motion": "circuit"}


def stepped(data, lag, steps_an_epoch=1, player=None):
    """Each update takes so many steps after an epoch, and is finished `lag` epochs after its snapshot."""
    player, solutions, waited = player or steps.Player(), [], 0
    for count, (kind, payload) in enumerate(data):
        if count == 0 and kind != steps.NEW_ROVER:
            player.play(steps.NEW_ROVER, b"{}")
        if kind == FLUSH:
            return solutions + player.rover.flush()
        new = player.play(steps.RECEIVER_STEPPED if kind == steps.RECEIVER else kind, payload)
        solutions += new
        estimator = player.rover.engine.estimator
        while player.rover.can_look_ahead():
            player.play(steps.LOOK_AHEAD, b"")
        if new and estimator.is_updating:
            for _ in range(steps_an_epoch):
                estimator.step()
            waited += 1
            if waited > lag:
                waited = 0
                player.play(steps.FINISH_UPDATE, b"")
    return solutions


def packed(solutions):
    return list(map(pack_solution, solutions))


@pytest.mark.parametrize("lag", [0, 3, 99])
def test_a_late_estimate_is_carried_to_the_present_as_precisely_as_a_prompt_one(lag):
    simulation = simulated(**FAST)
    assert_fixed(simulation, stepped(simulation.steps(), lag), since=40, within_m=0.025)


def test_the_solutions_do_not_depend_on_how_the_steps_fall_between_the_epochs():
    simulation = simulated(**FAST, slips_per_minute=60)
    assert packed(stepped(simulation.steps(), 3, 0)) == packed(stepped(simulation.steps(), 3, 4))


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_slips_and_outages_during_an_update_give_no_wrong_fix(seed):
    outages = tuple(Outage(start_s, 0.5, 3) for start_s in (5.1, 9.3, 13.7))
    simulation = simulated(**FAST, seed=seed, slips_per_minute=90, outages=outages)
    solutions = stepped(simulation.steps(), 3)
    assert score(simulation, solutions).wrong == 0
    assert reasons.TOO_FEW_PHASES in {one.reason for one in solutions} or not all(one.quality for one in solutions)
    assert solutions[-1].quality == FIXED


def test_at_1_hz_each_epoch_has_its_own_update_and_the_first_is_fixed():
    simulation = simulated()
    solutions = stepped(simulation.steps(), 3)
    assert packed(solutions) == packed(played(simulation))
    assert solutions[0].quality == FIXED


def test_a_rover_in_the_memory_of_a_spent_one_solves_as_a_new_one_does():
    used, data = steps.Player(), list(simulated(**FAST).steps())
    stepped(simulated(**FAST, seed=9, baseline_enu_m=(9000, 0, 0), slips_per_minute=60).steps(), 3, player=used)
    assert packed(stepped(data, 2, player=used)) == packed(stepped(data, 2))


@pytest.mark.parametrize("rover_format", ["ubx", "rtcm3"])
def test_tables_that_start_small_grow_and_change_nothing(rover_format):
    data = list(simulated(**FAST, rover_format=rover_format).steps(0.1))
    assert packed(stepped(data, 1, player=steps.Player(4))) == packed(stepped(data, 1))


def test_a_real_drive_has_the_same_fixes_when_its_updates_are_late(data, monkeypatch):
    """Its epochs come once a second, so here an update is due every third."""
    monkeypatch.setattr(limits, "UPDATE_S", 2.9)
    monkeypatch.setattr(bounds, "OVERDUE_S", 9.0)
    recorded = list(feed(load(inputs_of_set("mosaic-drive-5km"))))
    late, prompt = stepped(recorded, 2), stepped(recorded, 0)
    pairs = [(a, b) for a, b in zip(late, prompt, strict=True) if a.quality == b.quality == FIXED]
    assert packed(late) != packed(prompt)
    assert len(pairs) >= 0.95 * sum(one.quality == FIXED for one in prompt) > 0
    assert max(np.linalg.norm(np.subtract(a.ecef_01mm, b.ecef_01mm)) for a, b in pairs) < 500  # 5 cm


def states_after(*verdicts, is_ample=True):
    """Each verdict is a state that the integers earned, or the reason why they made no fix."""
    fix, states = state.FixState(), []
    for passed_as, reason in verdicts:
        fix.take_verdict(passed_as, reason, is_ample)
        states.append((fix.state, fix.remedy))
    return states


def test_the_fix_moves_through_its_states_as_the_manual_draws_them():
    fixed, held, misfit = (state.FIXED, 0), (state.HELD, 0), (state.FLOAT, reasons.RESIDUALS_TOO_LARGE)
    assert [now for now, _ in states_after((state.FLOAT, reasons.CONVERGING), fixed, held, misfit, fixed)] == [
        state.FLOAT,
        state.FIXED,
        state.HELD,
        state.RECOVERING,
        state.FIXED,
    ]
    remedies = [remedy for _, remedy in states_after(*[misfit] * 10)]
    assert remedies == [state.EXCLUDE_THE_WORST] * 2 + [state.TRY_A_SUBSET] * 7 + [state.START_AGAIN]
    assert states_after(fixed, misfit, is_ample=False)[-1] == (state.RECOVERING, state.START_AGAIN)
