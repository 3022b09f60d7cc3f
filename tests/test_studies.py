"""The tools behind docs/figures: that each alteration does what it says, and that the scores count as stated."""

import random
from dataclasses import replace

import numpy as np
import pytest
from benchmarks import alterations, cost_page, study, thresholds
from benchmarks.alterations import BOTH_BANDS, HIGHEST, Slip, rows_of
from benchmarks.decoded import BASE, ROVER, Run, Still, decode, solve
from benchmarks.scoring import Score
from benchmarks.sets import inputs_of_set
from benchmarks.targets import Figure

from lanefix.replay import replay
from lanefix_rover.options import Options
from lanefix_rover.records import KEY, PHASE, TICK_M
from lanefix_rover.solution import FIXED, FLOAT, Solution

SET = "sept-static-5km"  # 60 epochs from 12:00:00
L1_M = 299792458 / 1575.42e6


@pytest.fixture(scope="module")
def run(data):
    return decode(SET)


def test_a_decoded_set_gives_the_positions_of_a_replay(run):
    replayed = [result.solution.ecef_01mm for result in replay(inputs_of_set(SET))]
    assert [one.ecef_01mm for one in solve(run)] == replayed and len(replayed) == 60


def test_swapping_finds_the_base_from_the_rover(run):
    last = solve(decode(SET, swapped=True))[-1]
    assert np.array(last.ecef_01mm) * 1e-4 == pytest.approx([-3959400.631, 3385704.533, 3667523.111], abs=0.03)


def test_added_motion_moves_the_fix_along_the_circuit_and_nowhere_else(run):
    moved = alterations.moved(run)
    solutions = solve(moved)
    driven, still = Score(moved, solutions), Score(run, solve(run))
    assert driven.fixed.all() and np.abs(driven.error_m - still.error_m).max() < 0.01
    assert np.linalg.norm(np.subtract(solutions[-1].ecef_01mm, solutions[0].ecef_01mm)) * 1e-4 > 100


def test_thinning_keeps_the_whole_rover_and_the_base_at_multiples_of_the_interval(run):
    thinned = alterations.thinned(run, 20)
    assert [epoch.tow_ms % 60_000 for epoch in thinned.of_kind(BASE)] == [0, 20_000, 40_000]
    assert len(thinned.of_kind(ROVER)) == 60


def test_slips_add_up_on_their_own_phase_and_change_nothing_else(run):
    key = int(rows_of(run.of_kind(ROVER)[0])[:, KEY].min())  # L1 of a GPS satellite
    slipped = alterations.slipped(run, [Slip(10, HIGHEST, {key: 3}), Slip(20, HIGHEST, {key: -100})])
    cycles = []
    for before, after in zip(run.of_kind(ROVER), slipped.of_kind(ROVER), strict=True):
        change, own = rows_of(after) - rows_of(before), rows_of(before)[:, KEY] == key
        cycles += (((change[own, PHASE] + 2**29) % 2**30 - 2**29) * TICK_M / L1_M).tolist()
        change[own, PHASE] = 0
        assert not change.any()
    assert cycles == pytest.approx([0] * 10 + [3] * 10 + [-97] * 40, abs=0.002)


def test_windows_share_out_the_epochs_and_each_can_be_solved_alone(run):
    solved = [solve(window) for window in alterations.windows(replace(run, restart_s=25))]
    assert [len(window) for window in solved] == [25, 25, 10]
    assert [window[-1].quality for window in solved] == [FIXED] * 3


def test_only_the_thresholds_that_a_run_reads_are_noted(run):
    _, read = thresholds.solve_noting_thresholds(replace(run, events=run.events[: len(run.events) - 100]))
    assert {"TEST_SIGMAS", "FAILURE_RATE"} <= read and "FADE_S" not in read


def test_drawn_slips_span_the_stated_sizes_counts_and_kinds():
    elevations_deg = {32 * satellite + signal: 10.0 * satellite for satellite in range(1, 9) for signal in (1, 9)}
    chance = random.Random(1)
    slips = [alterations.draw_slip(0, elevations_deg, chance) for _ in range(2000)]
    sizes = {size for slip in slips for size in slip.cycles.values()}
    assert {-100, -1, 1, 100} <= sizes <= set(range(-100, 101)) - {0}
    assert {len(slip.cycles) for slip in slips} == {1, 2, 3, 4}
    assert {max(slip.cycles) >> 5 for slip in slips if slip.kind == HIGHEST} == {8}
    both = [slip.cycles for slip in slips if slip.kind == BOTH_BANDS]
    assert both and all(any(cycles.get(key + 8) == size for key, size in cycles.items()) for cycles in both)


def scored(*epochs):
    """Each epoch is a quality, and errors east and up at a sigma of 1 cm. On the equator, up is X and east is Y."""
    solutions = [Solution(2000, 1000 * at) for at in range(len(epochs))]
    for solution, (quality, east_m, up_m) in zip(solutions, epochs, strict=True):
        solution.quality, solution.covariance_enu_m2 = quality, (1e-4, 1e-4, 1e-4, 0.0, 0.0, 0.0)
        solution.ecef_01mm = (round((6378137 + up_m) * 1e4), round(east_m * 1e4), 0)
    return Score(Run("", Options(), [], Still(np.array([6378137.0, 0, 0])), {}), solutions)


def test_a_fix_is_wrong_past_either_limit_once_the_common_height_offset_is_gone():
    fixes = [(FIXED, 0.09, 0.1), (FIXED, 0.11, 0.1), (FIXED, 0, 0.29), (FIXED, 0, -0.11)]
    score = scored(*fixes, (FLOAT, 5, 5))
    assert score.wrong.tolist() == [False, True, False, True, False]
    assert (score.tally.right_percent, score.tally.wrong_percent) == (40, 50)


def test_no_more_than_an_antennas_height_offset_is_forgiven():
    assert scored((FIXED, 0, 0.36), (FIXED, 0, 0.36)).tally.wrong_percent == 100


def test_errors_and_sigmas_are_given_across_and_up_for_one_quality():
    errors_m, sigmas_m = scored((FLOAT, 0.027, 0), (FLOAT, 0.02, -0.03), (FIXED, 0.01, 0)).spread(FLOAT)
    np.testing.assert_allclose(errors_m, [[0.027, 0], [0.02, 0.03]], atol=2e-4)
    np.testing.assert_allclose(sigmas_m, [[0.01 * 2**0.5, 0.01]] * 2)


def test_publishing_replaces_one_table_and_keeps_the_rest(tmp_path, monkeypatch):
    page = tmp_path / "page.md"
    page.write_text("Text\n<!-- table: a -->\n| old |\n\n<!-- table: b -->\n| kept |\n")
    monkeypatch.setattr(study, "PAGE", page)
    study.publish("a", ["Set", "N"], [["x", "1"]], write=True)
    table = "| Set | N |\n| --- | --: |\n| x | 1 |\n"
    assert page.read_text() == f"Text\n<!-- table: a -->\n{table}\n<!-- table: b -->\n| kept |\n"


def test_the_cost_page_names_a_missed_target_that_has_no_column():
    figures = [Figure("10 Hz: busy", 48.84, "%", at_most=50), Figure("10 Hz: exceptions", 2, at_most=0)]
    assert cost_page.table(figures, ["busy"]).splitlines() == [
        "| Case | Busy, % |",
        "| --- | --: |",
        "| 10 Hz | 48.8 |",
        "",
        "- 10 Hz: exceptions 2 (at most 0: MISSED)",
    ]
