import json
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright
from tests.host.compare.tracks import drive, hpposllh, nmea, pos, pvt
from tests.host.report.conftest import OFFLINE

from lanefix_rover.app import recording, steps
from lanefix_rover.solution import Solution

TESTS = Path(__file__).parents[2]


def recorded(board, receiver):
    """The receiver's messages are split across records, and the board learns the week at its third epoch."""
    stream = b"".join(pvt(one) + hpposllh(one) for one in receiver)
    records = [(steps.RECEIVER, stream[at : at + 77]) for at in range(0, len(stream), 77)]
    for at, one in enumerate(board):
        solution = Solution(one.week_and_ms[0] if at > 1 else -1, one.week_and_ms[1])
        solution.quality, solution.ecef_01mm = one.quality, tuple(round(1e4 * value) for value in one.ecef)
        records.append((recording.SOLUTION, recording.pack_solution(solution)))
    return recording.MAGIC + bytes([recording.VERSION]) + b"".join(recording.frame_record(*one) for one in records)


def test_a_recording_alone_or_twice_sets_the_board_beside_its_receiver(file, command):
    walk = file(recorded(drive(50, 0.2, floats=range(10)), drive(10, floats=(9,))))
    status, out, err = command(walk, "--json")
    found = json.loads(out)
    assert (status, err, found["version"]) == (0, "", 1)
    assert [found[key][name] for key in "ab" for name in ("epochs", "fixed")] == [50, 40, 10, 9]
    assert found["fixed_by"] == {"both": 7, "only_a": 1, "only_b": 2, "neither": 0}
    assert found["differences"]["both_fixed"]["distance"]["largest_m"] < 0.0005
    assert command(walk, walk, "--json")[1] == out


def test_a_recording_beside_another_file_is_the_boards_track(file, command):
    status, out, _ = command(file(pos(drive())), file(recorded(drive(20, floats=(1,)), drive(5))))
    assert status == 0 and "the board's solutions" in out and "both 19, only A 1, only B 0, neither 0" in out


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"Dear diary\n", "is not a track"),
        (bytes(range(256)) * 9, "is not a track"),
        (pos([]), "has no position"),
        (pos(drive(3)).replace(" 1 9", " 1e999 9"), "damaged: 3"),
        ("gps_time,zenith_m\n2025-06-04T12:00:00,2.3\n", "needs the columns quality"),
        (nmea(drive(2)).replace("*", ","), "no checksum: 4"),
        (pvt(drive(1)[0], validDate=0), "valid date"),
        ((TESTS / "release/releases/0.1.0/inputs/rover.ubx").read_bytes(), "lanefix replay"),
        ((TESTS / "release/releases/0.1.0/inputs/orbits.sp3").read_bytes(), "not a track"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_bad_input_is_one_line_with_the_file_and_the_cause(file, command, content, cause):
    status, out, err = command(file(pos(drive())), file(content, "bad"))
    assert (status, out, err.count("\n")) == (2, "", 1) and "bad: " in err and cause in err


def test_one_file_must_hold_two_tracks(file, command):
    assert "name a second file" in command(file(pos(drive())))[2]
    assert "NAV-PVT" in command(TESTS / "host/device/samples/simulated-v1.lfx")[2]


def test_the_report_never_replaces_an_input(file, command):
    a = file(pos(drive()), "a.html")
    assert command(a, file(pos(drive())), "--report", a)[0] == 2 and a.read_text() == pos(drive())


def test_the_report_draws_offline_and_shows_names_as_text(file, command, tmp_path):
    chromium = shutil.which("chromium") or pytest.skip("Chromium is not installed")
    a, b = file(pos(drive(floats=(3,))) + "2369 30", "<b>a&b.pos"), file(nmea(drive(100, 0.2)))
    assert command(a, b, "--report", tmp_path / "page.html")[0] == 0
    with sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=chromium, args=OFFLINE).new_page(offline=True)
        page.goto((tmp_path / "page.html").as_uri())
        page.wait_for_selector("body[data-state='drawn'], body[data-state^='failed']")
        assert page.get_attribute("body", "data-state") == "drawn"
        assert page.locator(".chart .main-svg").count() >= page.locator(".chart").count() == 4
        assert "<b>a&b.pos" in page.inner_text("table") and "cut or damaged" in page.inner_text(".warnings")
