"""The table of antennas on a board."""

import numpy as np
import pytest
from benchmarks.ppk_flights import time_mark
from tests.firmware.app.rig import Rig

from lanefix.device.installables import antenna_table
from lanefix.ppk import Locator, ppk, read_marks
from lanefix.replay import Inputs, load, replay
from lanefix.simulate.antennas import antex_text
from lanefix_rover.app import antennas
from lanefix_rover.app.settings import ANTENNAS_NAME
from lanefix_rover.solution import FIXED

UNLIKE = {"rover_antenna": "patch", "base_antenna": "choke-ring", "duration_s": 60, "satellites": 20}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "all.atx").write_text("".join(antex_text()))
    (tmp_path / ANTENNAS_NAME).write_bytes(antenna_table(tmp_path / "all.atx"))
    return tmp_path


def height_error_m(rig):
    return np.mean([rig.simulation.error_enu_m(one)[2] for one in rig.run_to_fix().run(6).solutions[-5:]])


def test_the_base_names_its_antenna_and_the_settings_the_rovers(folder):
    rig = Rig(folder, "rover_antenna = SIMPATCH", **UNLIKE)
    assert abs(height_error_m(rig)) < 0.01
    assert rig.status()["antennas"] == "rover SIMPATCH, base SIMCHOKE NONE" and "Warning" not in rig.type("why")
    rig.type("set base_antenna none")
    assert height_error_m(rig) == pytest.approx(-(0.091 + 0.120) / 2, abs=0.015)


def test_a_recording_replays_with_the_boards_antennas(folder):
    (folder / "card").mkdir()
    rig = Rig(folder, "rover_antenna = SIMPATCH\nlog_at_boot = on", **UNLIKE).run_to_fix().run(3)
    rig.type("log off")
    *_, last = replay(Inputs(next((folder / "card").glob("*.LFX"))))
    assert last.solution.ecef_01mm == rig.solutions[-1].ecef_01mm
    assert abs(rig.simulation.error_enu_m(last.solution)[2]) < 0.015


def test_what_is_not_allowed_for_is_told(folder):
    rig = Rig(folder, "rover_antenna = OTHER", **UNLIKE).run_to_fix()
    assert "the table has no antenna OTHER" in rig.type("why")
    (folder / ANTENNAS_NAME).write_bytes(antennas.HEADER + b"cut")
    assert "damaged" in Rig(folder, **UNLIKE).run_to_fix().type("why")
    (folder / ANTENNAS_NAME).unlink()
    assert "flash --antex" in Rig(folder, **UNLIKE).type("why")


def test_a_radome_with_no_calibration_counts_as_none(folder):
    path = str(folder / ANTENNAS_NAME)
    assert antennas.look_up(path, "simchoke  scis") == (10, -20, 910, -6, 4, 1200)
    assert antennas.look_up(path, "SIMCHOK") is None


def test_a_table_of_version_1_is_read(tmp_path):
    (tmp_path / "table").write_bytes(b"LFXANTEN\1\0TRM57971.00     NONE\xfd\xff\x0b\0\x9c\2\7\0\1\0\x42\2")
    assert antennas.look_up(str(tmp_path / "table"), "TRM57971.00") == (-3, 11, 668, 7, 1, 578)


def test_post_processing_a_recording_allows_for_the_boards_antennas_and_finds_its_time_marks(folder):
    (folder / "card").mkdir()
    rig = Rig(folder, "rover_antenna = SIMPATCH\nlog_at_boot = on", **UNLIKE).run_to_fix().run(2)
    time_ns = rig.simulation.rover.time_ns[rig.simulation.epoch_of(rig.solutions[-1])] + 123_456_789
    rig.receiver.queue(time_mark(1, int(time_ns)))
    rig.run(3).type("log off")
    dataset = load(Inputs(next((folder / "card").glob("*.LFX"))))
    locator = Locator(read_marks(dataset))
    *_, last = locator.watch(ppk(dataset))
    assert abs(rig.simulation.error_enu_m(last.solution)[2]) < 0.015
    assert [(one.mark.time_ns, one.quality) for one in locator.events] == [(time_ns, FIXED)]
