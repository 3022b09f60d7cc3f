import datetime as dt
import json

import numpy as np
import pytest
from pyubx2 import UBXReader

from lanefix.cli import main
from lanefix.errors import InputError
from lanefix.gnss.differences import single_differences
from lanefix.gnss.orbits import Orbits
from lanefix.simulate import Outage, Scenario, Simulation, Slip
from lanefix_rover.wire.calendar import Calendar
from lanefix_rover.wire.decoder import Decoder, Listener

CLEAN = {"noise": 0, "multipath": 0, "ionosphere_ppm": 0, "troposphere_ppm": 0}


def differences(simulation):
    base_m, rover_m = simulation.stations[0].position_m[0], simulation.rover.position_m[0]
    orbits = Orbits(simulation.ephemerides)
    return [
        one.rows
        for one in single_differences(simulation.rover, simulation.stations[0], orbits, base_m, rover_m=rover_m)
    ]


def double_differenced_m(simulation, epoch, rows):
    """The phases less geometry and the true integers, against the highest satellite of each group."""
    rover, base = simulation.rover.integers(epoch), simulation.stations[0].integers(epoch)
    cycles = np.array([rover[key] - base[key] for key in zip(rows.satellite, rows.signal, strict=True)])
    left_m = rows.phase_m - cycles * rows.wavelength_m
    pivots = ((rows.group[:, None] == rows.group) * rows.elevation_rad).argmax(axis=1)
    return (left_m - left_m[pivots])[(pivots != np.arange(len(rows))) & (rows.dispersion < 1.1)]


def test_the_stated_integers_are_those_in_the_phases_through_slips_and_an_outage():
    simulation = Simulation(Scenario(duration_s=30, slips_per_minute=40, outages=(Outage(9, 3, 6),), **CLEAN))
    assert simulation.rover.integers(0) != simulation.rover.integers(5)
    for epoch, rows in enumerate(differences(simulation)):
        assert len(rows) == (12 if 9 <= epoch < 12 else 48)
        assert np.abs(double_differenced_m(simulation, epoch, rows)).max() < 2e-4


def test_the_ionosphere_has_the_stated_size():
    quiet = CLEAN | {"ionosphere_ppm": 10, "duration_s": 1800, "rover_hz": 1 / 60, "base_hz": 1 / 60, "systems": "G"}
    errors_m = []
    for baseline in ((5000, 0, 0), (0, 5000, 0)):
        simulation = Simulation(Scenario(baseline_enu_m=baseline, satellites=10, **quiet))
        errors_m += [double_differenced_m(simulation, *one) for one in enumerate(differences(simulation))]
    assert np.sqrt(np.mean(np.concatenate(errors_m) ** 2)) == pytest.approx(0.05, rel=0.1)


def test_the_chosen_number_stays_in_view_as_satellites_rise_and_set():
    simulation = Simulation(Scenario(duration_s=7200, rover_hz=1 / 60, satellites=50, systems="GRECJ"))
    assert {len(set(epoch.satellite)) for epoch in simulation.rover} == {50}
    assert len(simulation.satellites) > 55


def test_doppler_is_the_rate_of_the_phase_while_driving():
    scenario = Scenario(duration_s=1, rover_hz=20, motion="circuit", speed_mps=30, clock_drift_ppm=1, **CLEAN)
    simulation = Simulation(scenario)
    before, now, after = list(simulation.rover)[3:6]
    np.testing.assert_allclose((before.phase_cycles - after.phase_cycles) / 0.1, now.doppler_hz, atol=0.02)
    np.testing.assert_allclose(np.linalg.norm(simulation.rover.velocity_mps, axis=1), 30, atol=0.05)


def test_ubx_lock_time_restarts_only_at_a_flagged_slip():
    first, second = Simulation().satellites[:2]
    slips = (Slip(3, first), Slip(3, second, flagged=False))
    _, data = list(Simulation(Scenario(slips=slips)).rover_stream())[5]
    rawx = UBXReader.parse(data[data.index(b"\xb5\x62\x02\x15") :])
    assert (rawx.locktime_01, rawx.locktime_02, rawx.locktime_03) == (2000, 5000, 5000)


@pytest.mark.parametrize("rover_format", ["ubx", "rtcm3"])
def test_the_firmware_decodes_the_very_ephemerides_across_a_week_boundary(rover_format):
    start = dt.datetime(2025, 6, 7, 23, 59, 30)
    systems = "GECJ" if rover_format == "ubx" else "GRECJ"
    simulation = Simulation(Scenario(start=start, duration_s=100, systems=systems, rover_format=rover_format))
    heard, listener = set(), Listener()
    listener.on_ephemeris = lambda record: heard.add(tuple(record))
    decoder = Decoder(Calendar(2369), listener)
    for _, data in simulation.rover_stream():
        decoder.feed(data)
    assert heard <= set(map(tuple, simulation.ephemerides))
    assert {record[0] for record in heard} == set(simulation.satellites)
    assert len(heard) > len(simulation.satellites)


def test_the_command_writes_the_same_files_from_the_same_seed(tmp_path):
    options = ["--seconds", "5", "--rate", "10", "--station=-900,0,3", "--base-outage", "2,1", "--slips", "60"]
    for name, seed in (("a", "4"), ("b", "4"), ("c", "5")):
        assert main(["simulate", "-o", str(tmp_path / name), "--seed", seed, *options]) == 0
    a, b, c = ({path.name: path.read_bytes() for path in (tmp_path / name).iterdir()} for name in "abc")
    assert set(a) == {"rover.ubx", "base.rtcm3", "station2.rtcm3", "truth.pos", "truth.json"}
    assert a == b and a["rover.ubx"] != c["rover.ubx"]
    assert sum(not line.startswith(b"%") for line in a["truth.pos"].splitlines()) == 50
    assert any(len(history) > 1 for history in json.loads(a["truth.json"])["rover"]["integers"].values())


@pytest.mark.parametrize(
    "option", ["--seconds=nan", "--satellites=51", "--systems=X", "--systems=J", "--outage=5,-1", "--baseline=1e9,0,0"]
)
def test_a_bad_option_is_refused_in_one_line_and_writes_nothing(option, tmp_path, capsys):
    assert main(["simulate", "-o", str(tmp_path / "out"), option]) == 2
    assert capsys.readouterr().err.count("\n") == 1
    assert not (tmp_path / "out").exists()


def test_a_slip_needs_a_satellite_in_the_sky():
    with pytest.raises(InputError, match="not in this scenario's sky"):
        Simulation(Scenario(systems="G", satellites=8, slips=(Slip(1, 130),)))


def test_no_beidou_frame_mixes_two_ephemerides():
    decoder = Decoder(Calendar(), Listener())
    past_the_hour = Scenario(duration_s=4260, rover_hz=0.05, base_hz=0.05, systems="C", satellites=5)
    for _, data in Simulation(past_the_hour).rover_stream():
        decoder.feed(data)
    assert decoder.frames > 2000 and decoder.rejected == 0
