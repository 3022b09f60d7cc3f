"""What a release stored opens whole, and today's outputs still suit the readers of its outputs."""

import gzip
import hashlib
import json
import math
import shutil

import pytest
from tests.release import board, outputs, readings
from tests.release.outputs import csv_breaks, file_breaks, json_breaks
from tests.release.readings import losses
from tests.release.stored import read_list

from lanefix.device import board_names, build
from lanefix.formats.coordinates import geodetic
from lanefix.network import Config, write_base
from lanefix.replay import Inputs, replay
from lanefix_rover.solution import FIXED


def fixes_m(inputs):
    solutions = (result.solution for result in replay(inputs))
    return [[part / 10_000 for part in one.ecef_01mm] for one in solutions if one.quality == FIXED]


def test_the_recording_opens_whole(release):
    assert losses(read_list(release / "readings/recording.json"), readings.of_recording()) == []


def test_the_recording_replays_to_the_boards_own_position(release):
    stored_m = [part / 10_000 for part in read_list(release / "readings/recording.json")["solution 18"]["ecef_01mm"]]
    assert math.dist(fixes_m(Inputs(outputs.RECORDING))[-1], stored_m) < 0.03


def test_a_rover_starts_with_all_the_stored_settings(release, tmp_path):
    today = readings.of_settings(tmp_path, read_list(release / "settings.json"))
    assert losses(read_list(release / "readings/settings.json"), today) == []


def test_a_rover_takes_its_heights_from_the_stored_geoid_grid(release, tmp_path):
    grid = gzip.decompress((release / "firmware/lanefix-geoid.bin.gz").read_bytes())
    (tmp_path / "lanefix-geoid.bin").write_bytes(grid)
    with board.running(tmp_path) as rig:
        name, separation = rig.run_to_fix().status()["geoid"].split(", ")
    latitude_deg, longitude_deg, _ = geodetic(rig.simulation.rover.position_m[0].tolist())
    expected_m = 48 + 2 * (latitude_deg - 46.75) + (longitude_deg - 7.25)  # the plane that the grid was cut from
    assert (name, float(separation.removesuffix(" m"))) == ("slope", pytest.approx(expected_m, abs=0.0003))


def test_a_build_replaces_the_released_one_by_its_manifest(release, tmp_path):
    shutil.copy(release / "firmware/lanefix-manifest.json", tmp_path)
    released = read_list(release / "firmware/lanefix-manifest.json")
    for name in released["files"]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(b"released")
    for name in ("boot.py", "main.py"):  # these are kept unless their checksums match
        shutil.copy(release / f"boards/rpi_pico2/{name}.txt", tmp_path / name)
    (tmp_path / "notes.txt").write_text("the user's own")

    manifest = build("rpi_pico2", tmp_path)

    files = {path.relative_to(tmp_path).as_posix(): path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    assert json_breaks(released, json.loads(files.pop("lanefix-manifest.json"))) == []
    assert files.pop("notes.txt") and "lanefix-geoid.bin" in released["files"].keys() - files.keys()
    digests = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    assert digests == {name: entry["sha256"] for name, entry in manifest["files"].items()}


def test_released_boards_keep_their_names_and_their_descriptions_open_whole(release):
    released = read_list(release / "readings/boards.json")
    assert set(released) <= set(board_names())
    assert losses(released, readings.of_boards((release / "boards").iterdir())) == []


def test_the_network_configuration_opens_whole_and_makes_a_base(release, tmp_path):
    path = release / "inputs/network.toml"
    assert losses(read_list(release / "readings/network.json"), readings.of_network(path)) == []
    place_m = tuple(read_list(release / "inputs/truth.json")["rover"]["ecef"])
    assert write_base(Config.read(path), place_m, tmp_path / "virtual.rtcm3").virtual_epochs > 0


def test_the_caster_answers_released_requests_as_it_did(release):
    assert losses(read_list(release / "caster.json"), readings.of_caster(release / "inputs/network.toml")) == []


def test_a_stored_simulation_replays_to_its_truth(release):
    truth_m = read_list(release / "inputs/truth.json")["rover"]["ecef"]
    assert math.dist(fixes_m(Inputs(release / "inputs/rover.ubx", release / "inputs/base.rtcm3"))[-1], truth_m) < 0.03


def test_todays_outputs_suit_the_readers_of_the_released_ones(release, tmp_path):
    outputs.make(release / "inputs", tmp_path)
    released = [release / "inputs/truth.json", *sorted((release / "outputs").iterdir())]
    assert [f"{path.name}: {line}" for path in released for line in file_breaks(path, tmp_path / path.name)] == []


POINT = {"fixed": True, "ecef": [1.0, 2.0, 3.0], "visits": [{"seconds": 60}], "sigma": None}


@pytest.mark.parametrize(
    ("changes", "line"),
    [
        ({"visits": [{"length_s": 60}]}, "visits.[].seconds: is gone"),
        ({"visits": {"seconds": 60}}, "visits: was a list, and is now an object"),
        ({"fixed": 1}, "fixed: was true or false, and is now a number"),
        ({"fixed": None}, "fixed: was true or false, and is now null"),
        ({"ecef": [1.0, 2.0]}, "ecef.[2]: is gone"),
        ({"ecef": [1000, 2000, 3000]}, "ecef.[0]: was 1.0, and is now 1000"),
    ],
)
def test_a_break_in_json_is_named(changes, line):
    assert line in json_breaks(POINT, POINT | changes)


def test_new_keys_and_better_values_in_json_are_no_break():
    changes = {"ecef": [1.01, 2, 3], "visits": [{"seconds": 30.5, "name": "a"}] * 2, "sigma": 0.1, "heading_deg": 7}
    assert json_breaks(POINT, POINT | changes) == []


@pytest.mark.parametrize(
    ("today", "is_break"),
    [
        ("x_m,hdop,heading_deg\n1.001,0.9,7\n", False),
        ("x_m,heading_deg,hdop\n1,7,0.8\n", True),
        ("x_m\n1\n", True),
        ("x_m,hdop\n1,good\n", True),
        ("x_m,hdop\n1000,0.8\n", True),
    ],
)
def test_a_csv_file_may_only_gain_columns_at_its_end(today, is_break):
    assert bool(csv_breaks("x_m,hdop\n1,0.8\n", today)) == is_break


def test_a_value_that_is_lost_or_changed_in_reading_is_named():
    released = {"caster": {"mount": "FARM", "port": 2101}, "stations": [{"name": "barn"}]}
    today = {"caster": {"port": 2101, "tls": False}, "stations": [{"name": "mill"}]}
    assert losses(released, today) == ["/caster/mount: is gone", "/stations/0/name: was 'barn', and is now 'mill'"]
