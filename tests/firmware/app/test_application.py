"""The main loop with the real engine, on simulated data."""

import base64
import io
import math

import pytest
from tests.firmware.app.rig import Rig

from lanefix.formats.recording import read_recording
from lanefix.replay import play
from lanefix_rover.app import card_recorder
from lanefix_rover.app.recording import pack_solution
from lanefix_rover.app.settings import GRID_NAME
from lanefix_rover.solution import FIXED


def assert_no_wrong_fix(rig):
    fixes = [one for one in rig.solutions if one.quality == FIXED]
    assert max(math.hypot(*rig.simulation.error_enu_m(one)) for one in fixes) < 0.1


def assert_replays_exactly(path):
    recording = read_recording(path)
    stored = list(map(pack_solution, recording.solutions()))
    assert [pack_solution(result.solution) for result in play(recording.steps())] == stored != []
    return recording.describe()


@pytest.fixture
def rig(tmp_path):
    (tmp_path / "card").mkdir()
    return Rig(tmp_path, "log_at_boot = on\ncaster_password = s3cret")


def card_file(rig):
    rig.type("log off")
    return rig.hardware.card / "LFX00001.LFX"


@pytest.mark.parametrize("rover_format", ["ubx", "rtcm3"])
def test_power_up_leads_to_a_fix_with_no_settings(tmp_path, rover_format):
    rig = Rig(tmp_path, rover_format=rover_format).run_to_fix().run(2)
    assert_no_wrong_fix(rig)
    assert rig.hardware.is_lit
    assert b",4," in rig.hardware.link.sent.rpartition(b"GGA")[2]
    assert (rig.app.errors, rig.app.pace.dropped) == (0, 0)


def test_gps_l5_from_a_ublox_is_used_in_the_fix(tmp_path):
    rig = Rig(tmp_path, bands="L1+L5").run_to_fix().run(2)
    rows = [line.split() for line in rig.type("sats").splitlines()[2:-1]]
    assert sum(row[0][0] == "G" and row[1] == "5Q" and row[5] == "fixed" for row in rows) >= 4


def test_nothing_is_written_to_flash_unless_the_user_saves_or_marks(rig, tmp_path):
    before = {path: path.stat().st_mtime_ns for path in tmp_path.iterdir() if path.is_file()}
    rig.run_to_fix().type("set max_age_s 30\rmarks")
    assert rig.run(12).status()["fix"] == "fixed"
    assert {path: path.stat().st_mtime_ns for path in tmp_path.iterdir() if path.is_file()} == before


def test_a_board_that_falls_behind_drops_old_epochs_counts_them_and_keeps_its_fix(rig):
    rig.run_to_fix().run(4.2)
    before = len(rig.solutions)
    rig.run(4, stalled=True).run(0.1)
    assert (len(rig.solutions) - before, rig.app.pace.dropped) == (1, 3)
    assert rig.solutions[-1].tow_ms - rig.solutions[-2].tow_ms == pytest.approx(4000, abs=1)
    assert rig.run(1).solutions[-1].quality == FIXED
    assert "dropped 3 epochs" in rig.type("why")
    assert assert_replays_exactly(card_file(rig))["dropped_epochs"] == 3


def test_a_full_uart_buffer_is_counted_and_the_fix_returns(rig):
    rig.run_to_fix().run(15, stalled=True).run_to_fix(10)
    assert rig.status()["overruns"].startswith("1 receiver")
    assert_no_wrong_fix(rig)


def test_a_new_baud_rate_leaves_room_for_whole_epochs_in_and_whole_sentences_out(rig):
    rig.run_to_fix().type("set link_baud 115200\rset rate_hz 2")
    rig.run(3).hardware.link.take_sent()
    sent = rig.run(3).hardware.link.take_sent()
    assert sent.count(b"$GNRMC") == sent.count(b"$GNGST") == 3
    assert sent.count(b"$") == sent.count(b"\r\n")
    assert (rig.status()["fix"], rig.status()["overruns"]) == ("fixed", "0 receiver, 0 radio")


def test_after_a_burst_of_corrections_the_newest_is_used_and_its_age_is_published(rig):
    rig.run_to_fix()
    held = []
    rig.radio = held.append
    assert rig.run(5).solutions[-1].age_ms >= 4000
    rig.hardware.link.arrive(b"".join(held))
    assert rig.run(1).solutions[-1].age_ms <= 1001
    assert rig.status()["base"] == "station 1, age 1.0 s"


def test_an_exception_restarts_the_engine_and_is_kept_for_the_console_and_the_recording(rig, monkeypatch):
    engine = type(rig.run_to_fix().app.player.rover)
    feed, poison = engine.feed_corrections, b"poison"

    def failing(self, data):
        return 1 / 0 if poison in bytes(data) else feed(self, data)

    monkeypatch.setattr(engine, "feed_corrections", failing)
    failed = rig.run(0.3).app.player.rover
    rig.radio(poison)
    rig.run(0.1).run_to_fix(10)
    assert rig.app.player.rover is not failed
    assert "ZeroDivisionError" in rig.type("why")
    assert rig.status()["errors"] == "1"
    assert "ZeroDivisionError" in assert_replays_exactly(card_file(rig))["notes"][0]


def test_a_pulled_receiver_cable_is_named_and_the_fix_returns_with_it(rig):
    rig.run_to_fix().is_wired = False
    assert "silent" in rig.run(6).type("why")
    assert "silent" in rig.run(12).type("why")
    assert rig.status()["fix"] == "none"
    rig.is_wired = True
    assert_no_wrong_fix(rig.run_to_fix(25))


def test_corrections_from_the_host_shut_out_the_radio_until_they_stop(rig):
    def relay(data):
        rig.hardware.link.arrive(data[::-1])
        for at in range(0, len(data), 240):
            rig.hardware.keys += b"@rtcm " + base64.b64encode(data[at : at + 240]) + b"\r"

    rig.radio = relay
    assert rig.run_to_fix().run(0.3).status()["corrections"].endswith("from the host")
    rig.radio = rig.hardware.link.arrive
    assert rig.run(12).status()["corrections"].endswith("from the radio")


def test_a_recording_has_the_settings_but_no_password_and_replays_through_changes(rig):
    rig.run_to_fix().type("set elevation_mask_deg 15")
    rig.run(3).type("reset")
    path = card_file(rig.run(3))
    facts = assert_replays_exactly(path)
    assert (facts["settings"]["elevation_mask_deg"], facts["board"], facts["skipped_bytes"]) == ("15", "rig", 0)
    assert b"s3cret" not in path.read_bytes()
    assert rig.type("log card").endswith("LFX00002.LFX\n> ")


def test_a_full_card_is_named_the_rover_solves_on_and_the_recording_reads(tmp_path, monkeypatch):
    class Card(io.FileIO):
        is_full = False

        def write(self, data):
            return super().write(data[:5] if self.is_full else data)

    monkeypatch.setattr(card_recorder, "open", Card, raising=False)
    (tmp_path / "card").mkdir()
    rig = Rig(tmp_path, "log_at_boot = on").run_to_fix()
    Card.is_full = True
    assert "the card is full; free some space" in rig.run(2).hardware.printed.decode()
    assert (rig.status()["fix"], rig.app.errors) == ("fixed", 0)
    assert assert_replays_exactly(card_file(rig))["skipped_bytes"] == 5


def test_with_no_card_a_bad_settings_line_and_a_damaged_grid_the_rover_says_so_and_fixes(tmp_path):
    (tmp_path / GRID_NAME).write_bytes(b"LFXGEOID" + bytes(100))
    rig = Rig(tmp_path, "log_at_boot = on\nrate_hz = fast").run_to_fix()
    assert "no usable SD card" in rig.status()["log"]
    assert "line 2: rate_hz must be" in rig.type("why")
    assert "flash --geoid" in rig.type("why")


def test_a_recording_to_a_host_that_has_gone_stops(rig):
    rig.run(1).type("@log host")
    assert rig.run(25).app.log_status == "recording to the host"
    assert "the host went silent" in rig.run(6).app.log_status
