import datetime as dt
import pickle

import pytest
from pyrtcm import RTCMReader

from lanefix.errors import InputError
from lanefix.replay import Inputs, feed, load
from lanefix.replay.broadcast import Broadcast
from lanefix.simulate import Scenario, Simulation
from lanefix_models import ephemeris, signals
from lanefix_rover.app.steps import CORRECTIONS, NEW_ROVER, RECEIVER

HOUR_MS = 3_600_000
WEEK = 2300
SUNDAY_MS = WEEK * 168 * HOUR_MS


def stream_of(steps, kind):
    return b"".join(data for one, data in steps if one == kind)


def frames_in(data):
    while data:
        size = 6 + int.from_bytes(data[1:3])
        yield data[:size]
        data = data[size:]


def messages_in(data):
    return [RTCMReader.parse(frame) for frame in frames_in(data)]


def only(data, wanted):
    return b"".join(frame for frame in frames_in(data) if wanted(int.from_bytes(frame[3:5]) >> 4))


def test_a_stream_reaches_the_rover_byte_for_byte(files):
    steps = pickle.loads(pickle.dumps(list(feed(load(Inputs(*files))))))
    assert steps[0][0] == NEW_ROVER
    assert files[0].read_bytes().startswith(stream_of(steps, RECEIVER))
    assert max(len(data) for _, data in steps) <= 4096
    assert len(stream_of(steps, RECEIVER)) > 0.95 * files[0].stat().st_size


def test_date_position_and_orbits_come_before_the_first_epoch(files, simulation):
    steps = list(feed(load(Inputs(*files))))
    first = next(at for at, (kind, _) in enumerate(steps) if kind == RECEIVER)
    date, station, *others = messages_in(stream_of(steps[:first], CORRECTIONS))
    assert (simulation.scenario.start - dt.datetime(1858, 11, 17)).days == date.DF051
    assert pytest.approx(simulation.scenario.base_ecef_m, abs=1e-4) == (station.DF025, station.DF026, station.DF027)
    assert sum(message.identity in ("1019", "1042", "1046") for message in others) >= 16


def test_each_base_epoch_comes_just_before_the_rover_epoch_of_its_time(tmp_path):
    files = Simulation(Scenario(duration_s=4, rover_hz=2, rover_format="rtcm3", systems="G", satellites=8)).write(
        tmp_path
    )
    order = [
        (kind, round(message.DF004 / 500))
        for kind, data in list(feed(load(Inputs(*files[:2]))))[1:]
        for message in messages_in(data)
        if message.identity == "1077"
    ]
    first = order[0][1]
    second = [(CORRECTIONS, 0), (RECEIVER, 0), (RECEIVER, 1)]
    assert order == [(kind, first + 2 * at + half) for at in range(4) for kind, half in second]


def test_files_out_of_order_and_overlapping_give_each_epoch_once(simulation, files, tmp_path):
    epochs = [data for _, data in simulation.rover_stream()]
    (tmp_path / "early").write_bytes(b"".join(epochs[:12]))
    (tmp_path / "late").write_bytes(b"".join(epochs[8:]))
    dataset = load(Inputs([tmp_path / "late", tmp_path / "early"], files[1]))
    whole = load(Inputs(*files))
    assert [tick.time_ms for tick in dataset.rover_source.ticks()] == [t.time_ms for t in whole.rover_source.ticks()]


def test_streams_that_tell_no_era_take_it_from_the_date(tmp_path):
    simulation = Simulation(Scenario(duration_s=15, rover_format="rtcm3", systems="G", satellites=9))
    files = simulation.write(tmp_path)[:2]
    for path in files:
        path.write_bytes(only(path.read_bytes(), lambda message: message != 1013))
    with pytest.raises(InputError, match="rover.rtcm3: does not tell its date; give it with --date"):
        load(Inputs(*files))
    dataset = load(Inputs(*files, date=dt.date(2024, 1, 1)))
    assert dataset.start_ns == pytest.approx(simulation.scenario.start_ns, abs=2e6, rel=0)


def record(system, toe_h, fnav=0):
    one = ephemeris.new_ephemeris(signals.satellite_id(system, 5))
    one[ephemeris.WEEK], one[ephemeris.TOE_S], one[ephemeris.FNAV] = WEEK, int(toe_h * 3600), fnav
    return one


def heard(broadcast, system, hours):
    key = 32 * signals.satellite_id(system, 5) + 1
    minutes = range(int(60 * hours[0]), int(60 * hours[1]))
    return [(at, one) for at in minutes for one in broadcast.heard([key], SUNDAY_MS + 60_000 * at)]


def test_gps_sends_each_set_two_hours_before_its_reference_time():
    sets = [record(signals.GPS, hour) for hour in (2, 4, 6, 8)]
    assert heard(Broadcast(sets, [], SUNDAY_MS), signals.GPS, (3, 5)) == [(180, sets[1]), (241, sets[2])]


def test_galileo_sends_no_set_before_its_reference_time_and_i_nav_is_preferred():
    sets = [record(signals.GALILEO, hour, fnav) for hour in (3, 3.5) for fnav in (0, 1)]
    assert heard(Broadcast(sets, [], SUNDAY_MS), signals.GALILEO, (3.25, 4)) == [(195, sets[0]), (210, sets[2])]


def test_of_a_streams_own_sets_only_the_first_is_sent_early():
    sets = [record(signals.GPS, hour) for hour in (4, 6)]
    assert heard(Broadcast([], sets, SUNDAY_MS), signals.GPS, (3, 5)) == [(180, sets[0])]


def test_a_satellite_that_rises_again_gets_its_set_again():
    broadcast = Broadcast([record(signals.GPS, 4)], [], SUNDAY_MS)
    assert [len(heard(broadcast, signals.GPS, hours)) for hours in ((3, 3.1), (3.5, 3.6))] == [1, 1]
