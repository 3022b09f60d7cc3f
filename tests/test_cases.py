"""The small real inputs in ../shared/cases, against the right values that their READMEs give.

Each kind of fault also has a test that builds its own input.
"""

import csv
import json
import math

import pytest
from tests.host.replay.conftest import lanefix  # noqa: F401

from lanefix.formats.inspection import inspect

SEPT_M = (-3962108.673, 3381309.574, 3668678.638)
STROMLO_M = (-4467102.3061, 2683039.5304, -3666949.982)


@pytest.fixture
def cases(data):
    return data.parent / "cases" if (data.parent / "cases").is_dir() else pytest.skip("../shared/cases is absent")


@pytest.mark.parametrize("engine", ["firmware", "reference"])
@pytest.mark.parametrize("case", ["rinex-base-moves", "qzss-health", "code-offset", "two-base-positions"])
def test_every_epoch_is_fixed_at_the_right_place(lanefix, cases, tmp_path, case, engine):  # noqa: F811
    rover, base = (next((cases / case).glob(f"{role}.*")) for role in ("rover", "base"))
    nav = [word for path in (cases / case).glob("nav.*") for word in ("--nav", path)]
    err = lanefix("replay", rover, "--base", base, *nav, "--engine", engine, "-o", tmp_path / "out.csv")[2]
    rows, truth_m = list(csv.DictReader((tmp_path / "out.csv").open())), SEPT_M if nav else STROMLO_M
    assert {row["quality"] for row in rows} == {"fixed"}
    assert max(math.dist([float(row[f"{axis}_m"]) for axis in "xyz"], truth_m) for row in rows) < 0.08
    assert rows[-1]["satellites"] == "21" if nav else "two positions" in err


def test_ppp_takes_the_height_in_an_event(lanefix, cases):  # noqa: F811
    out = lanefix("ppp", cases / "ppp-height-event/site.obs", "--sp3", cases / "ppp-height-event/orbits.sp3")[1]
    assert float(out.partition("ellipsoidal height")[2].split()[0]) == pytest.approx(954.768, abs=0.005)


def test_files_are_read_whole(cases):
    caster = inspect(cases / "chunked-log/caster.log")
    assert (caster.epochs, caster.ephemerides.count, caster.damaged_frames) == (11, 37, 0)
    assert inspect(cases / "rinex2-event-lines/rover.obs").epochs == 8
    commas = inspect(cases / "unnamed-cause/rover.obs")
    assert (commas.epochs, sum(len(system.satellites) for system in commas.systems.values())) == (3, 23)
    split = inspect(cases / "split-epochs/rover.obs")
    # Two of the nine Galileo records of each epoch are empty.
    assert [len(system.satellites) for system in split.systems.values()] == [12, 10, 7, 14, 1]
    assert split.left_out == {"records with no value": 6}


def test_glonass_ephemerides_are_of_the_day_of_the_observations(lanefix, cases):  # noqa: F811
    path = cases / "glonass-misdated/stream.rtcm3"
    assert inspect(path).ephemerides.last.startswith("2016-04-06")
    words = "--at=37.4,-122.2,20 --baseline=5 --from=2016-04-06T20:40 --hours=0.25 --systems=GR --json"
    assert json.loads(lanefix("plan", path, *words.split())[1])["forecasts"][0]["satellites"] == 16
