"""`lanefix ppp` as a user runs it: on a real day, and on simulated receivers' streams."""

import csv
import datetime as dt
import re

import numpy as np
import pytest
from benchmarks.ppp_days import DAYS
from pytest import approx
from tests.host.formats.products.samples import sp3

from lanefix import ppp
from lanefix.cli import main
from lanefix.gnss import geometry
from lanefix.simulate import Scenario, Simulation
from lanefix_models import signals
from lanefix_rover.app import recording, steps


def positions_m(path):
    rows = [line.split() for line in path.read_text().splitlines() if not line.startswith("%")]
    assert {row[5] for row in rows} == {"6"}
    latitude, longitude, height_m = np.array([row[2:5] for row in rows], dtype=float).T
    return geometry.ecef(np.radians(latitude), np.radians(longitude), height_m)


def test_a_real_day_gives_every_output(data, tmp_path, capsys):
    day = DAYS["ROAP"]
    words = [str(word) for name, paths in day.files().items() if paths for word in (f"--{name}", *paths)]
    outputs = {"-o": "day.pos", "--zenith": "zenith.csv", "--ionosphere": "slant.csv", "--report": "day.html"}
    words += [word for flag, name in outputs.items() for word in (flag, str(tmp_path / name))]
    assert main(["ppp", str(day.observations), *words, "--interval", "300", "--frame", "ETRF2000"]) == 0
    printed = capsys.readouterr()

    axes = geometry.enu_axes(day.truth_m)
    assert np.abs(axes @ (positions_m(tmp_path / "day.pos")[-1] - day.truth_m)).max() < 0.015
    base_m, in_europe_m = (np.array(at.split(","), dtype=float) for at in re.findall(r"--base-ecef=(\S+)", printed.out))
    assert axes @ (base_m - day.truth_m) == approx([-0.3808, -0.0234, 1.1113], abs=0.015)
    assert np.linalg.norm(in_europe_m - base_m) == approx(0.025 * (2009.5 - 1989), abs=0.1)  # the plate's drift
    assert "IGS05 at epoch 2009.495" in printed.out and "warning: no --clk" in printed.err

    zenith = list(csv.DictReader((tmp_path / "zenith.csv").read_text().splitlines()))
    assert zenith[-1]["gps_time"] == "2009-06-30T23:45:00.000"
    assert float(zenith[-1]["zenith_m"]) - float(zenith[-1]["wet_m"]) == approx(2.289, abs=0.005)
    slant = list(csv.DictReader((tmp_path / "slant.csv").read_text().splitlines()))
    assert {(row["satellite_bias_removed"], row["receiver_bias_removed"]) for row in slant} == {("1", "0")}
    assert min(float(row["phase_sigma_m"]) for row in slant) > 2  # the receiver's unknown bias counts
    assert "<h2>Convergence</h2>" in (tmp_path / "day.html").read_text(encoding="utf-8")


def simulated(folder, **scenario):
    """A simulation, and an SP3 of its true orbits. It has no tides, antennas or wind-up, which leaves decimetres."""
    simulation = Simulation(
        Scenario(systems="GE", satellites=14, duration_s=1200, rover_hz=0.1, base_hz=0.1, **scenario)
    )
    names, epochs = list(map(signals.satellite_name, simulation.satellites)), {}
    for time_s in range(0, 1201, 120):
        before, now, after = simulation._sky.states(np.add.outer([-0.05, 0, 0.05], np.full(len(names), time_s)))
        relativity_m = -2 * np.sum(now[:, :3] * (after - before)[:, :3] / 0.1, axis=1) / 299792458
        rows = zip(names, now[:, :3], (now[:, 3] - relativity_m) / 299792458, strict=True)
        epochs[simulation.scenario.start + dt.timedelta(seconds=time_s)] = [(*row, "") for row in rows]
    (folder / "orbits.sp3").write_text(sp3(epochs))
    return simulation, folder / "orbits.sp3"


@pytest.mark.parametrize("kind", ["ubx", "rtcm3", "recording"])
def test_a_simulated_drive_is_followed_from_any_stream(tmp_path, kind):
    drive = {"motion": "drive", "clock_steps_s": (700.0,), "wandering_tags": True}
    simulation, orbits = simulated(tmp_path, rover_format=kind.replace("recording", "ubx"), **drive)
    chunks = [data for _, data in simulation.rover_stream()]
    if kind == "recording":
        records = [(steps.NEW_ROVER, b"{}"), *((steps.RECEIVER, data) for data in chunks)]
        chunks = [recording.MAGIC, bytes([recording.VERSION]), *(recording.frame_record(*one) for one in records)]
    (tmp_path / "rover").write_bytes(b"".join(chunks))
    words = [tmp_path / "rover", "--sp3", orbits, "--mode", "kinematic", "-o", tmp_path / "drive.pos"]
    assert main(["ppp", *map(str, words)]) == 0
    errors_m = positions_m(tmp_path / "drive.pos") - simulation.rover.position_m
    assert np.linalg.norm(errors_m[60:], axis=1).max() < 0.3 and np.abs(np.diff(errors_m[60:], axis=0)).max() < 0.1


@pytest.fixture(scope="module")
def standing(tmp_path_factory):
    folder = tmp_path_factory.mktemp("standing")
    simulation, orbits = simulated(folder)
    (folder / "rover.ubx").write_bytes(b"".join(data for _, data in simulation.rover_stream()))
    return folder / "rover.ubx", orbits


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--mask", "nan"], "mask_deg must be from 3 to 60, not nan"),
        (["--mask", "60"], "four usable satellites"),
        (["--systems", "R"], "must be G"),
        (["--weather", "101325,15,50"], "pressure_hpa"),
        (["--frame", "no such frame"], "not a frame"),
        (["--clk", "missing.clk"], "missing.clk"),
        (["--zenith", "{orbits}"], "also an input"),
        (["--zenith", "out.pos"], "two outputs"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(standing, tmp_path, monkeypatch, capsys, words, cause):
    monkeypatch.chdir(tmp_path)
    words = [word.format(orbits=standing[1]) for word in words]
    assert main(["ppp", str(standing[0]), "--sp3", str(standing[1]), "-o", "out.pos", *words]) == 2
    assert cause in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_a_frame_out_of_reach_does_not_cost_the_coordinate(standing, capsys):
    assert main(["ppp", str(standing[0]), "--sp3", str(standing[1]), "--frame", "GDA2020"]) == 2
    printed = capsys.readouterr()
    assert "--base-ecef=" in printed.out and "no transformation" in printed.err


@pytest.mark.parametrize("mode", ["static", "kinematic"])
def test_one_epoch_is_a_result_and_a_report_keeps_names_as_text(standing, tmp_path, mode):
    odd = tmp_path / "<b>&.ubx"
    odd.write_bytes(standing[0].read_bytes())
    result = ppp.solve(odd, ppp.read_products(standing[1]), ppp.Options(mode=mode, interval_s=86400, smoothing_s=60))
    assert len(result.time_ns) == 1 and (result.sigma_enu_m > 0.3).all()
    ppp.write_report(tmp_path / "one.html", result)
    assert "&lt;b&gt;&amp;.ubx" in (tmp_path / "one.html").read_text(encoding="utf-8")
