"""`replay --trace`, and what becomes of an exception in the engine. The data are simulated."""

import json
import math

import pytest

from lanefix.cli import main
from lanefix.simulate import Scenario, Simulation, Slip
from lanefix_models.signals import satellite_name
from lanefix_rover.engine.estimation.filter import Filter

SCENARIO = {"duration_s": 8, "satellites": 14}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """A replay's arguments, and the satellite that slips in it."""
    folder, satellite = tmp_path_factory.mktemp("traced"), int(Simulation(Scenario(**SCENARIO)).ephemerides[0][0])
    Simulation(Scenario(**SCENARIO, slips=(Slip(5.0, satellite, (3, 0), False),))).write(folder)
    return ["replay", str(folder / "rover.ubx"), "--base", str(folder / "base.rtcm3")], satellite_name(satellite)


def trace_of(words, path, status=0):
    assert main([*words, "--trace", str(path)]) == status
    return [json.loads(line, parse_constant=pytest.fail) for line in path.read_text().splitlines()]


def test_each_update_has_its_inputs_tests_and_decisions_and_a_slip_is_named(files, tmp_path):
    header, *lines = trace_of(files[0], tmp_path / "trace.jsonl")
    assert header == {"kind": "header", "format": "lanefix-trace", "version": 2}
    first = next(line for line in lines if line["kind"] == "update")
    assert first["tow_ms"] == pytest.approx(303_000_000, abs=1)
    assert first["inputs"]["baseline_m"] == pytest.approx(math.hypot(800, 600), abs=5)
    assert len(first["inputs"]["signals"]) == 28
    assert max(abs(one["phase_residual_m"]) for one in first["inputs"]["signals"]) < 0.03
    tests = first["tests"]
    assert len(tests["integers"]) == tests["ambiguities"] == 28 - 6 >= tests["fixed_ambiguities"] >= 15
    assert max(one["sigma_cycles"] for one in tests["integers"][: tests["fixed_ambiguities"]]) < 0.2
    assert first["decisions"] | {"is_fixed": True, "reason": None, "state": "fixed"} == first["decisions"]
    (event,) = [event for line in lines if line["kind"] == "events" for event in line["events"]]
    assert (event["reason"], event["signal"][:3]) == ("slip repaired", files[1])


@pytest.mark.parametrize("runtime", ["wasm", "qemu"])
def test_micropython_writes_the_same_trace(files, tmp_path, runtime, request):
    if runtime == "qemu":
        request.getfixturevalue("qemu_image")
    ours, theirs = (trace_of([*files[0], "--runtime", name], tmp_path / name) for name in ("cpython", runtime))
    assert [(line["kind"], line.get("tow_ms")) for line in theirs] == [(one["kind"], one.get("tow_ms")) for one in ours]
    assert theirs[1]["decisions"]["sigma_enu_m"] == pytest.approx(ours[1]["decisions"]["sigma_enu_m"], rel=0.1)
    here, there = (lines[1]["inputs"]["signals"][0] | {"phase_m": 0} for lines in (ours, theirs))  # less any cycles
    assert there == pytest.approx(here, abs=0.01)


def test_a_bug_in_the_engine_ends_the_replay_with_its_traceback_and_keeps_the_trace(
    files, tmp_path, monkeypatch, capsys
):
    calls = iter(range(3))

    def failing(self, *arguments, absorb=Filter.absorb):
        if next(calls, None) is None:
            raise ValueError("a planted bug")
        absorb(self, *arguments)

    monkeypatch.setattr(Filter, "absorb", failing)
    lines = trace_of([*files[0], "-o", str(tmp_path / "out.pos")], tmp_path / "trace.jsonl", status=1)
    complaint = capsys.readouterr().err
    assert "Traceback" in complaint and "estimator.py" in complaint and "ValueError: a planted bug" in complaint
    assert lines[1]["kind"] == "update" and "a planted bug" in lines[-1]["traceback"]
    assert not (tmp_path / "out.pos").exists()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--trace", "out.pos", "-o", "out.pos"], "named for both"),
        (["--trace", "nowhere/trace.jsonl"], "folder does not exist"),
        (["--trace", "trace.jsonl", "--engine", "reference"], "only the firmware"),
    ],
)
def test_a_trace_that_cannot_be_written_is_refused_first(files, tmp_path, monkeypatch, capsys, options, cause):
    monkeypatch.chdir(tmp_path)
    assert main([*files[0], *options]) == 2
    assert cause in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_a_trace_never_replaces_an_input(files, capsys):
    assert main([*files[0], "--trace", files[0][1]]) == 2
    assert "is also an input" in capsys.readouterr().err
