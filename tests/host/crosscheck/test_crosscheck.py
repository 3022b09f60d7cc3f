"""The cross-check on a sound firmware, and on one with a fault planted in it."""

import copy
import json
from array import array
from dataclasses import replace

import numpy as np
import pytest

from lanefix.crosscheck import Outcome, Tally, crosscheck
from lanefix.crosscheck.running import judge
from lanefix.gnss.geometry import enu_axes
from lanefix.reference.datasets import solve_dataset
from lanefix.replay import Inputs, load, replay
from lanefix.simulate import Slip, score
from lanefix_rover import reasons
from lanefix_rover.engine.fixing.resolver import Resolver
from lanefix_rover.engine.station import Site
from lanefix_rover.solution import FIXED, FLOAT


@pytest.fixture(scope="module")
def drive(simulated):
    return simulated(motion="drive")


@pytest.fixture(scope="module")
def runs(drive):
    """The firmware's results and the reference engine's, for tests that alter one before they are judged."""
    d = load(Inputs(drive[1][0], drive[1][2]))
    return list(replay(d, audit=True)), list(solve_dataset(d))


def checked(command, words, *more):
    status, out, err = command("crosscheck", *words, "--json", *more)
    assert out, err
    return status, json.loads(out)


@pytest.mark.parametrize("runtime", ["cpython", "wasm", "qemu"])
def test_a_sound_firmware_is_confirmed_on_both_levels(command, drive, runtime, request):
    if runtime == "qemu":
        request.getfixturevalue("qemu_image")
    status, found = checked(command, drive[1], "--runtime", runtime)
    assert (status, found["epochs"], found["contradicted"]) == (0, 15, 0)
    assert found["confirmed"] == found["fixed"] >= 12
    assert min(found["resolver"]["integers"], found["whole"]["integers"]) >= 60


def test_slips_and_a_slow_base_do_not_make_a_false_contradiction(command, simulated, drive):
    first, second = drive[0].satellites[:2]
    slips = (Slip(7, first, (3, 0), flagged=False), Slip(12, second, (1, 1)))
    status, found = checked(command, simulated(duration_s=22, base_hz=0.2, slips=slips, rover_format="rtcm3")[1])
    assert status == 0 and found["confirmed"] >= 18 and found["whole"]["integers"] >= 60


@pytest.mark.parametrize("first_epoch", [10, 11])  # the position comes with the epoch at 50 s, and not with the next
def test_the_reference_follows_a_stream_to_another_station(simulated, tmp_path, first_epoch):
    slow = {"duration_s": 100, "rover_hz": 0.2, "base_hz": 0.2}
    simulation, words = simulated(**slow, stations_enu_m=((40.0, 0.0, 0.0),))
    old, new = ([data for _, data in simulation.station_stream(index)] for index in (0, 1))
    (tmp_path / "base.rtcm3").write_bytes(b"".join(old[:first_epoch] + new[first_epoch:]))
    verdicts = list(crosscheck(Inputs(words[0], tmp_path / "base.rtcm3")))
    references = [verdict.reference for verdict in verdicts]
    assert sum((reasons.BASE_CHANGED, -1, 0) in one.events for one in references) == 1
    assert score(simulation, references).wrong == 0
    assert not any(verdict.objections for verdict in verdicts) and verdicts[-1].outcome is Outcome.CONFIRMED


def test_a_wrong_integer_planted_in_the_resolver_is_caught_on_both_levels(command, drive, runs, monkeypatch):
    resolved = sum(bool(result.audit) and result.solution.quality == FIXED for result in runs[0])
    sound = Resolver.cycles_with

    def wrong(self, count):
        cycles = sound(self, count)
        self.values[self.size - 1] += 1
        return cycles

    monkeypatch.setattr(Resolver, "cycles_with", wrong)
    status, found = checked(command, drive[1])
    assert status == 1 and found["contradicted"] == resolved >= 3
    assert found["resolver"]["contradicted"] == found["whole"]["contradicted"] == resolved
    assert "cycles off" in found["contradictions"][0]["objections"][0]


@pytest.mark.parametrize("error_m", [(0.05, 0, 0), (0, -0.05, 0), (0, 0, 0.05)])
def test_a_geometry_error_of_5_cm_planted_in_the_ranges_is_caught_by_the_reference(
    command, drive, monkeypatch, error_m
):
    sound, sites = Site.fit, []

    def wrong(self, channel, nodes):
        """The first site to be fitted sees every satellite displaced, which the resolver cannot tell from a move."""
        sites.append(self)
        shift = [round(1e5 * float(value)) for value in error_m @ self.axes] if self is sites[0] else (0, 0, 0)
        sound(self, channel, memoryview(array("q", np.add(nodes, [*shift, 0] * 5).tolist())))

    monkeypatch.setattr(Site, "fit", wrong)
    status, found = checked(command, drive[1])
    assert status == 1 and found["resolver"]["contradicted"] == 0
    assert found["contradicted"] >= found["fixed"] - 3 >= 9
    assert "from the reference's fix" in found["contradictions"][0]["objections"][0]


def altered(result, **fields):
    solution = copy.copy(result.solution)
    vars(solution).update(fields)
    return replace(result, solution=solution)


def test_fixes_that_only_one_engine_has_are_missed_or_unconfirmed(runs):
    firmware, reference = (list(results) for results in runs)
    firmware[10] = altered(firmware[10], quality=FLOAT, reason=reasons.CONVERGING)
    firmware[12] = altered(firmware[12], quality=FLOAT, reason=reasons.CONVERGING)
    reference[11:13] = (altered(result, quality=FLOAT) for result in reference[11:13])
    del reference[13]
    verdicts, tally = list(judge(firmware, reference))[10:], Tally()
    assert [v.outcome.value for v in verdicts] == ["missed", "unconfirmed", "neither", "unconfirmed", "confirmed"]
    for verdict in verdicts:
        tally.add(verdict)
    assert tally.lines()[1:5] == [
        "Fixed         3",
        "Confirmed     1 (33.3%)",
        "Contradicted  0 (0.0%)",
        "Unconfirmed   2 (66.6%)",
    ]
    assert tally.missed_reasons == {reasons.CONVERGING: 1}


@pytest.mark.parametrize(("offset_m", "epochs", "contradicted"), [(0.05, 2, 0), (0.05, 4, 2), (0.12, 1, 1)])
def test_a_small_offset_must_last_and_a_large_one_need_not(runs, offset_m, epochs, contradicted):
    firmware = list(runs[0])
    for at in range(9, 9 + epochs):
        place = np.array(runs[1][at].solution.ecef_01mm)
        firmware[at] = altered(firmware[at], ecef_01mm=tuple(place + 1e4 * offset_m * enu_axes(place / 1e4)[0]))
    assert sum(verdict.outcome is Outcome.CONTRADICTED for verdict in judge(firmware, runs[1])) == contradicted


def test_a_float_contradicts_a_fix_that_is_metres_away(runs):
    x, y, z = runs[0][-1].solution.ecef_01mm
    fix, floating = altered(runs[0][-1], ecef_01mm=(x + 50_000, y, z)), altered(runs[1][-1], quality=FLOAT)
    (verdict,) = judge([fix], [floating])
    assert verdict.outcome is Outcome.CONTRADICTED and "reference's float" in verdict.objections[0]


def test_a_boards_logged_fix_is_judged_even_if_its_replay_is_sound(runs):
    x, y, z = runs[0][-1].solution.ecef_01mm
    verdicts = list(judge(*runs, [altered(runs[0][-1], ecef_01mm=(x, y + 2000, z)).solution]))
    assert [v.outcome for v in verdicts[-2:]] == [Outcome.CONFIRMED, Outcome.CONTRADICTED]
    assert "the board's logged fix" in verdicts[-1].objections[0]


def test_a_covariance_that_is_not_a_number_is_an_objection_and_no_crash(runs):
    result = copy.deepcopy([result for result in runs[0] if result.audit][-1])
    result.audit.information_root[0][0] = float("nan")
    (verdict,) = judge([result], runs[1])
    assert "not usable" in verdict.objections[0]


def test_the_report_holds_the_cross_check_and_never_replaces_an_input(command, drive, tmp_path):
    status, out, _ = command("crosscheck", *drive[1], "--report", tmp_path / "out.html")
    assert status == 0 and "(100.0%)" in out
    assert "Firmware less reference engine" in (tmp_path / "out.html").read_text(encoding="utf-8")
    status, _, err = command("crosscheck", *drive[1], "--report", drive[1][0])
    assert status == 2 and "rover.ubx" in err


@pytest.mark.parametrize(
    ("folder", "base_m"),
    [
        ("sept-static-5km", (-3959400.631, 3385704.533, 3667523.111)),
        ("geonet-static-3km", (-3978242.4348, 3382841.1715, 3649902.7667)),
    ],
)
def test_real_recordings_are_confirmed(data, folder, base_m):
    inputs = Inputs(*(data / folder / name for name in ("rover.obs", "base.obs", "nav.nav")), base_m)
    verdicts = [verdict for verdict in crosscheck(inputs) if verdict.result.solution.quality == FIXED]
    assert len(verdicts) >= 55 and not any(verdict.objections for verdict in verdicts)
    assert sum(verdict.outcome is Outcome.CONFIRMED for verdict in verdicts) >= 0.95 * len(verdicts)
    assert sum(verdict.whole.compared for verdict in verdicts) >= 8 * len(verdicts)
