"""The application as a base. The simulation knows where the antenna is, and pyrtcm reads what is sent."""

import json
import math

import pytest
from tests.firmware.app.bases import epochs_in, messages_in, moving_base, position_in, still, typed
from tests.firmware.app.rig import Rig, simulated
from tests.host.sites import shifted

from lanefix.formats import read_observations
from lanefix.replay import Inputs, replay
from lanefix_rover.app.base import kept
from lanefix_rover.solution import FIXED, SINGLE

TRUE_M = simulated()[0].rover.position_m[0]
PLACED = f"role = base\nstation_position = {typed(TRUE_M)}\n"
STILL = f"station_position = {typed(still().rover_m)}\n"


def sent_by(rig, seconds):
    return rig.run(seconds).hardware.link.take_sent()


def test_a_base_sends_every_kind_of_message_and_has_no_engine(tmp_path):
    settings = PLACED + "station_id = 77\nrover_antenna = trm57971.00 none\n"
    rig = Rig(tmp_path, settings, systems="GREC", duration_s=30, rover_format="rtcm3")
    sent = sent_by(rig, 20)
    messages = {one.identity: one for one in messages_in(sent)}
    assert set(messages) == {
        "1005",
        "1013",
        "1033",
        "1230",
        "1074",
        "1084",
        "1094",
        "1124",
        "1019",
        "1020",
        "1042",
        "1046",
    }
    assert position_in(sent) == pytest.approx(tuple(TRUE_M), abs=1e-4)
    assert (messages["1074"].DF003, messages["1013"].DF051, messages["1013"].DF054) == (77, 60_830, 18)  # 2025-06-04
    assert b"TRM57971.00     NONE" in sent
    assert epochs_in(sent) == list(range(len(epochs_in(sent)))) and len(epochs_in(sent)) > 15
    status = rig.status()
    assert (status["base"], status["checked by"], status["errors"]) == ("sending", "pseudoranges and phases", "0")
    assert "The base is sending." in rig.type("why") and " phase\n" in rig.type("sats")
    assert "needs a fix" in rig.type("mark A")
    assert rig.hardware.is_lit and not hasattr(rig.app.player, "rover")


def test_a_typed_mark_and_height_give_the_antenna_and_message_1006(tmp_path):
    mark_m = shifted(TRUE_M, (0, 0, -1.8))
    sent = sent_by(Rig(tmp_path, f"role = base\nstation_position = {typed(mark_m)}\nantenna_height_m = 1.8"), 8)
    assert position_in(sent) == pytest.approx(tuple(TRUE_M), abs=3e-4)
    assert {one.DF028 for one in messages_in(sent) if one.identity == "1006"} == {1.8}


def test_a_fast_receiver_gives_one_epoch_a_second_and_tags_can_be_made_whole(tmp_path):
    rig = Rig(tmp_path, PLACED + "station_tags = whole\nstation_msm = 7", rover_hz=5, duration_s=12, clock_offset_ms=-8)
    tags_ms = [one.DF004 for one in messages_in(sent_by(rig, 12)) if one.identity == "1077"]
    assert tags_ms == list(range(tags_ms[0], tags_ms[-1] + 1, 1000)) and tags_ms[0] % 1000 == 0 and len(tags_ms) > 7


def test_an_average_is_kept_through_a_power_cut_until_a_new_survey(tmp_path):
    rig = Rig(tmp_path, "role = base\nstation_survey_s = 20")
    assert sent_by(rig, 15) == b"" and rig.status()["base"].startswith("surveying, 1")
    averaged_m = position_in(sent_by(rig, 15))
    assert 0 < math.dist(averaged_m, TRUE_M) < 3
    assert json.loads((tmp_path / kept.NAME).read_text())["version"] == 1

    again = Rig(tmp_path, seed=2)
    assert position_in(sent_by(again, 8)) == averaged_m
    assert again.status()["base ecef"].endswith("averaged for 20 s")
    assert f"the position was {averaged_m[0]:.4f}" in again.type("survey")
    again.run(1).hardware.link.take_sent()
    assert sent_by(again, 15) == b""
    assert position_in(sent_by(again, 15)) != averaged_m


def test_an_average_begins_again_if_the_antenna_is_moved(tmp_path):
    rig = moving_base(tmp_path, {12: (0.5, 0, 0)}, "station_survey_s = 20")
    assert epochs_in(sent_by(rig, 45))[0] == 34  # 20 s from the epoch after the move, and one for the first check


def test_a_survey_by_fixes_ends_in_a_base_at_the_true_place(tmp_path):
    settings = "role = base\nstation_survey = fixed\nstation_survey_s = 10\nantenna_height_m = 2"
    rig = Rig(tmp_path, settings).run_to_fix()
    assert rig.status()["own base"].startswith("surveying; fixed for")
    rig.run(14).hardware.link.take_sent()
    assert math.dist(position_in(sent_by(rig, 6)), TRUE_M) < 0.02
    assert "fixed against another base" in Rig(tmp_path).status()["base ecef"]


def test_a_running_rover_becomes_a_base_at_once_and_a_rover_again_after_a_restart(tmp_path):
    rig = Rig(tmp_path).run_to_fix()
    rig.type(f"set station_position {typed(TRUE_M)}\rset role base\rsave")
    rig.run(1).hardware.link.take_sent()
    assert len(epochs_in(sent_by(rig, 5))) == 5 and rig.status()["errors"] == "0"
    assert Rig(tmp_path).app.base
    assert "stays a base until" in rig.type("set role rover\rsave")
    assert Rig(tmp_path).run_to_fix().solutions[-1].quality == FIXED


@pytest.mark.parametrize("enu_m", [(0.08, 0, 0), (0, 0, -0.2), (3, -4, 1)])
def test_a_moved_antenna_stops_the_base_at_once_and_through_a_power_cut(tmp_path, enu_m):
    rig = moving_base(tmp_path, {11: enu_m}, STILL)
    assert epochs_in(sent_by(rig, 30)) == list(range(11))
    said_m = float(rig.hardware.printed.partition(b"base stopped: the antenna has moved by ")[2].split()[0])
    assert said_m == pytest.approx(math.hypot(*enu_m), abs=0.03)
    assert rig.status()["base"] == "stopped"

    again = moving_base(tmp_path, {}, STILL)
    assert sent_by(again, 10) == b"" and "has moved" in again.type("why")
    again.type("reset")
    assert epochs_in(sent_by(again, 5))


def test_a_bump_costs_only_the_epochs_that_it_lasts(tmp_path):
    rig = moving_base(tmp_path, {10: (0.3, 0, 0), 13: (0, 0, 0)}, STILL)
    assert set(range(25)) - set(epochs_in(sent_by(rig, 30))) == {10, 11, 12}
    assert b"base sends again" in rig.hardware.printed


@pytest.mark.parametrize("enu_m", [(40, 0, 0), (0, 0, 48), (3e4, 2e4, -100)])
def test_a_base_that_wakes_in_another_place_sends_nothing_until_it_is_told_where(tmp_path, enu_m):
    rig = moving_base(tmp_path, {}, f"station_position = {typed(shifted(still().rover_m, enu_m))}")
    assert sent_by(rig, 12) == b""
    said_m = int(rig.type("why").partition("the antenna is about ")[2].split()[0])
    assert said_m == pytest.approx(math.hypot(*enu_m), rel=0.1)
    rig.type(f"set station_position {typed(still().rover_m)}")
    assert position_in(sent_by(rig, 4)) == pytest.approx(tuple(still().rover_m), abs=1e-4)


def test_a_base_carried_off_with_no_lock_is_stopped_by_its_pseudoranges(tmp_path):
    rig = moving_base(tmp_path, {10: (60, 0, 0)}, STILL, relock=True)
    assert epochs_in(sent_by(rig, 30)) == list(range(10))


@pytest.mark.parametrize("trouble", [{"slips_per_minute": 30}, {"ionosphere_ppm": 20, "bands": "L1"}, {"multipath": 3}])
def test_a_still_antenna_raises_no_alarm(tmp_path, trouble):
    rig = Rig(tmp_path, PLACED, duration_s=60, **trouble).run(58)
    assert rig.status()["epochs"].endswith(" 0 withheld") and rig.app.base.station.sent > 50


def test_a_receiver_with_no_ephemerides_serves_after_a_wait_and_is_said_to_be_unchecked(tmp_path):
    rig = moving_base(tmp_path, {}, STILL, has_ephemerides=False)
    assert sent_by(rig, 20) == b"" and rig.status()["base"] == "checking"
    assert epochs_in(sent_by(rig, 35))[0] == 45
    assert rig.status()["checked by"].startswith("nothing")


@pytest.mark.parametrize("content", ['{"version": 1, "ecef_m": ["43', '{"version": 2}', "[]"])
def test_a_damaged_position_is_not_replaced_by_a_new_average(tmp_path, content):
    (tmp_path / kept.NAME).write_text(content)
    rig = Rig(tmp_path, "role = base\nstation_survey_s = 10")
    assert sent_by(rig, 20) == b"" and f"{kept.NAME} is damaged" in rig.type("why")
    rig.type("survey")
    assert epochs_in(sent_by(rig, 15)) and (tmp_path / f"{kept.NAME}.bak").read_text() == content


def test_a_position_whose_rename_was_cut_short_is_found(tmp_path):
    fields = {"version": 1, "ecef_m": typed(TRUE_M).split(","), "origin": "typed in", "moved_m": 0}
    (tmp_path / f"{kept.NAME}.new").write_text(json.dumps(fields))
    assert position_in(sent_by(Rig(tmp_path, "role = base"), 8)) == pytest.approx(tuple(TRUE_M), abs=1e-4)


@pytest.mark.parametrize(("level", "least_epochs"), [(4, 50), (7, 25)])
def test_a_slow_link_gets_whole_fresh_epochs_and_every_ephemeris(tmp_path, level, least_epochs):
    rig = Rig(tmp_path, PLACED + f"link_baud = 9600\nstation_msm = {level}", satellites=40, duration_s=80)
    seconds = [sent_by(rig, 1) for _ in range(86)]
    assert all(sum(map(len, seconds[at : at + 10])) <= 9600 + 1536 for at in range(76)), "its rate, and its buffer"
    messages = messages_in(b"".join(seconds))
    assert len(epochs_in(b"".join(seconds))) >= least_epochs and epochs_in(b"".join(seconds))[-1] >= 78
    assert len({one.serialize() for one in messages if one.identity in ("1019", "1042", "1046")}) >= 40
    assert ("too slow" in rig.type("why")) == (level == 7)


def test_the_stream_goes_to_usb_when_it_is_asked_for(tmp_path):
    rig = Rig(tmp_path, PLACED).run(6)
    assert b"\xd3\x00" not in rig.hardware.printed
    for line in ("set station_usb on", "set station_usb off\rshare on"):
        rig.type(line)
        rig.hardware.printed = b""
        assert len(epochs_in(rig.run(3).hardware.printed)) == 3


def test_a_bases_recording_replays_alone_and_serves_as_a_base(tmp_path):
    (tmp_path / "card").mkdir()
    rig = Rig(tmp_path, PLACED, duration_s=30).run(8)
    rig.type("log card")
    rig.run(20).type("log off")
    (recording,) = (tmp_path / "card").iterdir()
    assert {result.solution.quality for result in replay(Inputs(recording))} == {SINGLE}
    assert read_observations(recording).site.antenna_ecef_m == pytest.approx(tuple(TRUE_M), abs=1e-4)
    (tmp_path / "other.rtcm3").write_bytes(b"".join(data for _, data in rig.simulation.station_stream()))
    fixes = [
        one.solution for one in replay(Inputs(tmp_path / "other.rtcm3", recording)) if one.solution.quality == FIXED
    ]
    assert len(fixes) > 10
    assert math.dist([part / 1e4 for part in fixes[-1].ecef_01mm], rig.simulation.scenario.base_ecef_m) < 0.03
