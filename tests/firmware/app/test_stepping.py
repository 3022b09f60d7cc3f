"""Fast epochs, with the slow work in steps between them, on a board whose work takes time. The data are simulated."""

import gc
import itertools

import numpy as np
import pytest
from tests.firmware.app.rig import Rig
from tests.firmware.app.test_application import assert_no_wrong_fix, assert_replays_exactly, card_file

from lanefix.formats.recording import read_recording
from lanefix_rover.app import heap, parts, steps
from lanefix_rover.app.pace import Pace
from lanefix_rover.engine.epoch import Engine
from lanefix_rover.engine.estimation.estimator import Estimator
from lanefix_rover.engine.estimation.filter import Filter
from lanefix_rover.solution import FIXED


class TimedRig(Rig):
    """Each epoch takes `epoch_ms`, and each step of the estimator `step_ms`. Bytes arrive meanwhile."""

    def __init__(self, folder, monkeypatch, hz=10):
        (folder / "card").mkdir()
        settings = f"rate_hz = {hz}\nlink_baud = 230400\nlog_at_boot = on"
        super().__init__(folder, settings, rover_hz=hz, duration_s=45, satellites=12, motion="circuit")
        self.epoch_ms, self.step_ms = 20, 20
        self.order = []
        for owner, method, cost in ((Engine, "solve", "epoch_ms"), (Estimator, "step", "step_ms")):
            monkeypatch.setattr(owner, method, self._timed(getattr(owner, method), cost))
        self.run_to_fix().run(2)

    def _timed(self, method, cost):
        def call(*arguments):
            self.order.append(method.__name__)
            self.pass_time(getattr(self, cost))
            return method(*arguments)

        return call

    def intervals_ms(self, seconds):
        """Between the solutions of the next seconds."""
        before = len(self.solutions)
        return np.diff([round(one.tow_ms, -1) for one in self.run(seconds).solutions[before:]]).tolist()


@pytest.fixture
def rig(tmp_path, monkeypatch):
    return TimedRig(tmp_path, monkeypatch)


def test_updates_span_several_epochs_none_is_lost_and_the_recording_replays_exactly(rig, monkeypatch):
    rig.order.clear()
    assert set(rig.intervals_ms(9)) == {100}
    assert {one.quality for one in rig.solutions[-90:]} == {FIXED}
    assert_no_wrong_fix(rig)
    longest = max(len(list(run)) for name, run in itertools.groupby(rig.order) if name == "step")
    assert (
        rig.order.count("step") > 20 and longest <= 5
    )  # of 20 ms each: those that begin in the 80 ms to the next epoch
    path = card_file(rig)
    monkeypatch.undo()
    assert {steps.LOOK_AHEAD, steps.FINISH_UPDATE} <= {kind for kind, _ in read_recording(path).steps()}
    assert assert_replays_exactly(path)["version"] == 6


def test_a_ublox_is_set_to_20_hz_at_a_baud_rate_that_carries_it(tmp_path, monkeypatch):
    rig = TimedRig(tmp_path, monkeypatch, 20)
    assert (rig.receiver.period_ms, rig.receiver.baud) == (50, 921600)
    rig.hardware.link.take_sent()
    intervals_ms = rig.intervals_ms(3)
    assert set(intervals_ms) == {50}
    assert rig.hardware.link.sent.count(b"GGA") == len(intervals_ms) + 1


@pytest.mark.parametrize(("epoch_ms", "interval_ms"), [(120, 200), (220, 300)])
def test_a_board_that_is_too_slow_gives_a_lower_even_rate_until_it_can_do_more(rig, monkeypatch, epoch_ms, interval_ms):
    rig.epoch_ms = epoch_ms
    assert max(rig.intervals_ms(13)) <= 600
    assert set(rig.intervals_ms(6)) == {interval_ms}
    assert rig.solutions[-1].quality == FIXED and rig.solutions[-1].age_ms < 2000
    assert f"solves one epoch in {interval_ms // 100}" in rig.type("why")
    rig.epoch_ms = 20
    assert set(rig.run(10).intervals_ms(2)) == {100}
    assert_no_wrong_fix(rig)
    path = card_file(rig)
    monkeypatch.undo()
    assert_replays_exactly(path)


def test_one_long_stall_does_not_lower_the_rate():
    pace = Pace(8192)
    for now_ms in range(0, 500, 100):
        pace.count(1000, 1, 0)
        pace.spend(20_000, True, now_ms)
    pace.spend(3_000_000, False, 3400)
    assert (pace.load_percent, pace.stride) == (91, 1)
    pace.spend(3_000_000, False, 6400)
    assert (pace.load_percent, pace.stride) == (100, 1)


def test_status_shows_the_load_of_the_epochs_and_of_the_steps_between_them(rig):
    rig.run(3).order.clear()
    began_ms = rig.hardware.time_ms
    loads = [int(rig.run(3).status()["load"][:-1]) for _ in range(4)]
    expected = 100 * 20 * len(rig.order) / (rig.hardware.time_ms - began_ms)
    assert expected > 25 and np.mean(loads) == pytest.approx(expected, abs=4)


def test_a_long_answer_gives_way_to_the_epochs(rig, monkeypatch):
    monkeypatch.setattr(rig.hardware, "say", lambda text, say=rig.hardware.say: rig.pass_time(20) or say(text))
    rig.hardware.keys += b"sats\r"
    assert set(rig.intervals_ms(2)) == {100}
    assert rig.hardware.printed.count(b" fixed") == 24


def test_starting_a_recording_leaves_no_gap(rig):
    rig.hardware.keys += b"log card\r"
    assert set(rig.intervals_ms(4)) == {100}
    assert "LFX00002" in rig.app.log_status and rig.solutions[-1].quality == FIXED


def test_garbage_is_collected_just_after_an_epochs_nmea_and_only_when_the_nursery_is_full(rig, monkeypatch):
    """The pretend heap fills by 30 KB an epoch, and its nursery has 163 KB."""
    order, send = [], rig.app.output.send
    monkeypatch.setattr(heap, "_HAS_OWN_HEAP", True)
    monkeypatch.setattr(heap, "_frontier", lambda: 30_000 * "".join(order).rpartition("c")[2].count("s"))
    monkeypatch.setattr(gc, "collect", lambda: order.append("c"))
    monkeypatch.setattr(gc, "mem_free", lambda: 500_000, raising=False)
    monkeypatch.setattr(gc, "threshold", lambda *_: 0, raising=False)
    rig.app.heap = heap.Heap()
    monkeypatch.setattr(rig.app.output, "send", lambda *arguments: order.append("s") or send(*arguments))
    monkeypatch.setattr(rig.app, "step_estimator", lambda go=rig.app.step_estimator: go() and not order.append("e"))
    rig.run(5)
    assert "e" in order and "".join(order).count("sc") == order.count("c") - 1 >= 9
    assert set("".join(order).replace("e", "").split("c")[1:-1]) == {"sssss"}


def test_a_bug_in_a_step_of_the_estimator_is_counted_and_is_no_filter_reset(rig, monkeypatch):
    faults = iter([ValueError("a bug")])

    def failing(self, *arguments, absorb=Filter.absorb):
        for fault in faults:
            raise fault
        absorb(self, *arguments)

    with monkeypatch.context() as patch:
        patch.setattr(Filter, "absorb", failing)
        rig.run(5).run_to_fix(10)
    assert rig.status()["errors"] == "1" and "ValueError: a bug" in rig.type("why")
    path = card_file(rig)
    monkeypatch.undo()
    assert assert_replays_exactly(path)["notes"] == ["ValueError: a bug"]


@pytest.mark.parametrize("also", [(parts, "describe"), (parts.json, "dumps"), (Pace, "spend")], ids=lambda one: one[1])
def test_running_out_of_memory_never_gets_out_of_the_loop(rig, monkeypatch, also):
    def refuse(*_):
        rig.pass_time(20)
        raise MemoryError

    with monkeypatch.context() as patch:
        patch.setattr(Engine, "solve", refuse)
        patch.setattr(*also, refuse)
        rig.run(1)
    assert rig.app.errors > 0
    assert_no_wrong_fix(rig.run_to_fix(30))
