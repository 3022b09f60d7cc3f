"""A base whose position, height or number changes within a run, in both engines and in a survey."""

import csv
import json
import math

import numpy as np
import pytest
from tests.host.sites import body, event, facts, rinex, shifted, sites, written

from lanefix.formats.rtcm_encoder import Encoder

HALF = 12
MOVE_M = (1.2, -0.9, 0)
COMMANDS = ("firmware", "reference", "static")


@pytest.fixture
def here():
    return sites()


@pytest.fixture
def run(lanefix, here, tmp_path):
    """Gives the error of each fix, from one of COMMANDS on these files of the base, and the command's stderr."""
    rover, nav = written(tmp_path / "rover.obs", rinex(here.rover)), here.nav(tmp_path)

    def errors_m(command, base, *words):
        inputs = (rover, "--nav", nav, "--base", *base, *words)
        if command == "static":
            status, out, err = lanefix("static", *inputs, "--json")
            assert status == 0 and json.loads(out)["fixed"], err
            return [math.dist(json.loads(out)["ecef"], here.rover_m)] * len(here.rover), err
        status, _, err = lanefix("replay", *inputs, "--engine", command, "-o", tmp_path / "out.csv")
        assert status == 0, err
        rows = [row for row in csv.DictReader((tmp_path / "out.csv").open()) if row["quality"] == "fixed"]
        return [math.dist([float(row[f"{axis}_m"]) for axis in "xyz"], here.rover_m) for row in rows], err

    return errors_m


def two_setups(folder, how, first, second):
    """Each set-up is its epochs and its header records."""
    if how == "second file":
        return [written(folder / "b.obs", rinex(*second)), written(folder / "a.obs", rinex(*first))]
    later = rinex(*second) if how == "joined file" else event(int(how[-1]), second[1]) + body(second[0])
    return [written(folder / "base.obs", rinex(*first) + later)]


def given(place_m):
    return "--base-ecef={:.4f},{:.4f},{:.4f}".format(*place_m)


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(
    ("how", "relock"), [("event 3", True), ("event 4", False), ("second file", True), ("joined file", False)]
)
@pytest.mark.parametrize("what", ["position", "height"])
def test_a_base_that_moves_is_followed(run, here, tmp_path, command, how, relock, what):
    move_m = MOVE_M if what == "position" else (0, 0, 1.8)
    news = facts("A", shifted(here.base_m, move_m), 0) if what == "position" else facts("A", here.base_m, 1.8)
    second = here.moved(here.base[HALF:], here.base_m, move_m, relock), news
    errors_m, err = run(command, two_setups(tmp_path, how, (here.base[:HALF], facts("A", here.base_m, 0)), second))
    assert len(errors_m) >= 20 and max(errors_m) < 0.04
    assert "at 2025-06-04T12:10:12" in err and ("by 1.500 m" if what == "position" else "to 1.800 m") in err


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("how", ["second file", "event 4"])
def test_a_new_estimate_in_a_header_is_no_move(run, here, tmp_path, command, how):
    first, second = facts("A", here.base_m), facts("A", shifted(here.base_m, (0.4, 0.3, -2)))
    errors_m, err = run(command, two_setups(tmp_path, how, (here.base[:HALF], first), (here.base[HALF:], second)))
    assert len(errors_m) >= 22 and max(errors_m) < 0.04 and "phases show no such move" in err


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(
    ("how", "move_m", "stated_m", "relock"),
    [
        ("event 3", MOVE_M, MOVE_M, True),
        ("second file", MOVE_M, MOVE_M, False),
        ("second file", (0, 0, 0), MOVE_M, False),
        ("second file", (0, 0, 0), MOVE_M, True),
    ],
)
def test_a_given_position_moves_only_with_the_antenna(run, here, tmp_path, command, how, move_m, stated_m, relock):
    header_m = shifted(here.base_m, (3, -4, 5))
    second = here.moved(here.base[HALF:], here.base_m, move_m, relock), facts("A", shifted(header_m, stated_m))
    base = two_setups(tmp_path, how, (here.base[:HALF], facts("A", header_m)), second)
    errors_m, err = run(command, base, given(here.base_m))
    assert len(errors_m) >= 20 and max(errors_m) < 0.04
    assert ("moves by as much" in err) == any(move_m)


@pytest.mark.parametrize("command", COMMANDS)
def test_epochs_of_a_base_that_is_being_carried_are_not_used(run, here, tmp_path, command):
    carried = [here.moved([epoch], here.base_m, (0.3 * at, 0, 0))[0] for at, epoch in enumerate(here.base[9:HALF], 1)]
    lines = rinex(here.base[:9], facts("A", here.base_m)) + event(2) + body(carried)
    lines += event(3, facts("B", shifted(here.base_m, MOVE_M))) + body(
        here.moved(here.base[HALF:], here.base_m, MOVE_M)
    )
    errors_m, err = run(command, [written(tmp_path / "base.obs", lines)])
    assert len(errors_m) >= 18 and max(errors_m) < 0.04 and "starts to move" in err


def stream(here, folder, positions, epochs=None):
    """The base as RTCM 3, with `positions(count)` stated before each epoch."""
    encoder = Encoder(7)
    pieces = (
        b"".join(map(encoder.station, positions(count))) + encoder.epoch(epoch)
        for count, epoch in enumerate(epochs or here.base)
    )
    (folder / "base.rtcm3").write_bytes(b"".join(pieces))
    return [folder / "base.rtcm3"]


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("lag", [0, 3])
def test_of_two_positions_under_one_number_the_first_is_used_with_a_warning(run, here, tmp_path, command, lag):
    other_m = shifted(here.base_m, (1.1, 0, 0))
    base = stream(here, tmp_path, lambda count: [here.base_m] * (count % 10 == 0) + [other_m] * (count % 10 == lag))
    errors_m, err = run(command, base)
    assert len(errors_m) >= 22 and max(errors_m) < 0.04 and "states two positions as station 7, 1.100 m apart" in err


@pytest.mark.parametrize("command", COMMANDS)
def test_a_given_position_outranks_a_stream_that_surveys_itself_anew(run, here, tmp_path, command):
    base = stream(here, tmp_path, lambda count: [shifted(here.base_m, (0.5 if count < HALF else -0.4, 0, 0))])
    errors_m, _ = run(command, base, given(here.base_m))
    assert len(errors_m) >= 22 and max(errors_m) < 0.04


@pytest.mark.parametrize("command", ["replay", "crosscheck", "static", "strategies"])
@pytest.mark.parametrize("source", ["header", "given", "message"])
def test_every_printout_says_where_the_bases_position_came_from(lanefix, tmp_path, command, source):
    here = sites(duration_s=4)
    base = [written(tmp_path / "base.obs", rinex(here.base, facts("A", here.base_m)))]
    base = stream(here, tmp_path, lambda count: [here.base_m]) if source == "message" else base
    words = [written(tmp_path / "rover.obs", rinex(here.rover)), "--nav", here.nav(tmp_path), "--base", *base]
    words += [given(here.base_m)] * (source == "given")
    out = " ".join(lanefix(command, *words)[1].split())
    whence = {
        "header": "from the base's RINEX header",
        "given": "given with --base-ecef",
        "message": "sent by the base",
    }
    assert f"4331297.0000,567556.0000,4633134.0000 (ECEF), {whence[source]}" in out
    assert ("approximate, so all coordinates may be metres off" in out) == (source == "header")
    if command == "static":
        assert ("Verdict Good." in out) == (source != "header")
    if command != "replay":
        base = json.loads(lanefix(command, *words, "--json")[1])["base"]
        assert np.allclose(base["ecef"], here.base_m, rtol=0, atol=1e-4)
        assert (base["source"], base["approximate"]) == (source, source == "header")


def test_commands_that_need_one_place_refuse_a_move(lanefix, here, tmp_path):
    second = here.moved(here.base[HALF:], here.base_m, (0, 0, 1.8)), facts(height_m=1.8)
    (base,) = two_setups(tmp_path, "event 4", (here.base[:HALF], facts("A", here.base_m, 0)), second)
    rover, nav, place = written(tmp_path / "rover.obs", rinex(here.rover)), here.nav(tmp_path), given(here.base_m)[12:]
    for words in (
        ("strategies", rover, "--base", base),
        ("network", "--station", f"{base}@{place}", f"--at={place}", "-o", tmp_path / "out.rtcm3"),
    ):
        status, _, err = lanefix(*words, "--nav", nav)
        assert status == 2 and "base.obs" in err and "2025-06-04T12:10:12" in err.splitlines()[-1]


@pytest.mark.parametrize("command", ["replay", "crosscheck", "static"])
@pytest.mark.parametrize("damaged", [0, 1])
def test_every_command_tells_of_heavy_damage(lanefix, here, tmp_path, command, damaged):
    files = here.simulation.write(tmp_path)[:2]
    data = bytearray(files[damaged].read_bytes())
    for at in range(len(data) // 2, len(data), 300):
        data[at] ^= 1
    files[damaged].write_bytes(data)
    status, out, err = lanefix(command, files[0], "--base", files[1])
    assert status == 0 and f"{files[damaged].name}: " in err and "frames are damaged" in err
    assert "damaged frames" in " ".join(out.split())


def test_a_group_of_pseudoranges_that_is_far_off_costs_no_satellite_and_is_named(lanefix, here, tmp_path):
    phone = here.moved(here.rover, here.rover_m, (0, 0, 0))
    for epoch in phone:
        epoch.code_m[epoch.signal > 2] -= 2346
    rover, base = written(tmp_path / "phone.obs", rinex(phone)), stream(here, tmp_path, lambda count: [here.base_m])
    err = lanefix("replay", rover, "--base", *base, "--nav", here.nav(tmp_path), "-o", tmp_path / "out.csv")[2]
    last = list(csv.DictReader((tmp_path / "out.csv").open()))[-1]
    assert (last["quality"], last["satellites"]) == ("fixed", "16")
    assert math.dist([float(last[f"{axis}_m"]) for axis in "xyz"], here.rover_m) < 0.04
    assert "phone.obs: its pseudoranges disagree: GPS 2L and 1C by 23" in err


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("is_given", [False, True])
def test_a_corrected_height_is_no_move(run, here, tmp_path, command, is_given):
    setups = (here.base[:HALF], facts("A", here.base_m, 0)), (here.base[HALF:], facts("A", here.base_m, 1.5))
    errors_m, err = run(command, two_setups(tmp_path, "second file", *setups), *[given(here.base_m)] * is_given)
    assert len(errors_m) >= 22 and max(errors_m) < 0.04 and "phases show no such move" in err


def handover(here, folder, second_id, stated):
    """A stream whose antenna is elsewhere from HALF on. It states a position at each of the epochs `stated`."""
    epochs = here.base[:HALF] + here.moved(here.base[HALF:], here.base_m, MOVE_M, relock=second_id != 1)
    encoders, places_m = (Encoder(1), Encoder(second_id)), (here.base_m, shifted(here.base_m, MOVE_M))
    pieces = [
        encoders[at >= HALF].station(places_m[at >= HALF]) * (at in stated) + encoders[at >= HALF].epoch(epoch)
        for at, epoch in enumerate(epochs)
    ]
    (folder / "base.rtcm3").write_bytes(b"".join(pieces))
    return [folder / "base.rtcm3"]


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("second_id", [1, 2])
@pytest.mark.parametrize("is_given", [False, True])
def test_a_move_that_a_stream_tells_of_late_counts_from_when_it_happened(
    run, here, tmp_path, command, second_id, is_given
):
    errors_m, err = run(command, handover(here, tmp_path, second_id, (0, HALF + 5)), *[given(here.base_m)] * is_given)
    assert len(errors_m) >= 16 and max(errors_m) < 0.04 and "the base changes" in err


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("case", ["first station", "second station", "new marker"])
def test_a_station_with_no_position_does_not_get_anothers(run, here, tmp_path, command, case):
    if case == "new marker":
        second = here.moved(here.base[HALF:], here.base_m, MOVE_M), facts("B")
        base = two_setups(tmp_path, "event 3", (here.base[:HALF], facts("A", here.base_m)), second)
    else:
        base = handover(here, tmp_path, 2, (0,) if case == "second station" else (HALF,))
    errors_m, err = run(command, base)
    assert len(errors_m) >= 10 and max(errors_m) < 0.06 and "left out" in err


@pytest.mark.parametrize(("move_m", "stated_m"), [((0, 0, 0), (2, 0, 0)), ((20, 0, 0), (21.5, 0, 0))])
def test_a_change_that_nothing_can_measure_is_told_beside_the_verdict(lanefix, here, tmp_path, move_m, stated_m):
    second = here.moved(here.base[HALF:], here.base_m, move_m, relock=True), facts("B", shifted(here.base_m, stated_m))
    base = two_setups(tmp_path, "second file", (here.base[:HALF], facts("A", here.base_m)), second)
    rover, nav = written(tmp_path / "rover.obs", rinex(here.rover)), here.nav(tmp_path)
    visits = ("--from", "2025-06-04T12:10:00", "--from", "2025-06-04T12:10:12", "--seconds", 12, "--name=a", "--name=b")
    out = lanefix("static", rover, "--base", *base, "--nav", nav, given(here.base_m), *visits, "--json")[1]
    before, after = json.loads(out)["points"]
    assert before["verdict"] == "Good." and "not certain from 2025-06-04T12:10:12 on" in after["verdict"]
    assert math.dist(after["ecef"], here.rover_m) == pytest.approx(1.5 * any(move_m), abs=0.04)
