"""The recording format. The stored sample is simulated, and holds every kind of record."""

import io
import json
import math
from collections import Counter
from pathlib import Path

import pytest
from pyubx2 import ERR_RAISE, UBXReader

from lanefix.formats.recording import read_recording
from lanefix.replay import Inputs, replay
from lanefix_rover.solution import FIXED

SAMPLE = Path(__file__).parent / "samples" / "simulated-v1.lfx"
TRUTH_M = (4330762.1736, 568292.7580, 4633547.7319)  # the simulator's, of the antenna


def error_m(solution):
    return math.dist([part / 10_000 for part in solution.ecef_01mm], TRUTH_M)


def test_the_stored_sample_of_version_1_still_opens():
    recording = read_recording(SAMPLE)
    facts, solutions = recording.describe(), list(recording.solutions())
    assert {chr(kind) for kind, _ in recording.records()} == set("HSNEBRUCXPDMT")
    assert (facts["version"], facts["firmware"], facts["notes"]) == (1, "0.1.0", ["Simulated data."])
    assert (facts["board_solutions"], facts["dropped_epochs"], facts["skipped_bytes"]) == (19, 2, 0)
    assert facts["settings"]["antenna_height_m"] == "2"
    assert math.dist(map(float, facts["marks"][0]["ecef_m"]), TRUTH_M) == pytest.approx(2, abs=0.02)
    assert recording.carried_station().ecef_01mm == (43312970000, 5675560000, 46331340000)
    assert max(map(error_m, solutions)) < 0.02
    last = solutions[-1]
    assert (last.week, last.tow_ms, last.quality, len(last.satellites), last.age_ms) == (2369, 303022000, FIXED, 16, 0)


def test_the_stored_sample_replays_to_the_truth_from_what_it_carried():
    fixes = [result.solution for result in replay(Inputs([SAMPLE])) if result.solution.quality == FIXED]
    assert fixes[0].tow_ms <= 303_006_000  # before the streams have repeated their ephemerides
    assert len(fixes) >= 12
    assert max(map(error_m, fixes)) < 0.03


def test_a_file_cut_anywhere_reads_up_to_the_cut():
    content, whole = SAMPLE.read_bytes(), list(read_recording(SAMPLE).records())
    for length in [*range(9, 900), *range(900, len(content), 211)]:
        records = list(read_recording(SAMPLE, content[:length]).records())
        assert records == whole[: len(records)]
        assert 9 + sum(7 + len(payload) for _, payload in whole[: len(records) + 1]) > length


def test_a_cut_file_replays_and_is_cross_checked(lanefix, tmp_path):
    (tmp_path / "cut").write_bytes(SAMPLE.read_bytes()[:30_001])
    verdict = json.loads(lanefix("crosscheck", tmp_path / "cut", "--json"))
    assert verdict["fixed"] >= 5
    assert verdict["contradicted"] == 0


def test_exported_streams_are_whole_for_other_readers(lanefix, tmp_path):
    lanefix("record", "--export", SAMPLE, "-o", tmp_path)
    names = {
        path.name: Counter(one.identity for _, one in UBXReader(io.BytesIO(path.read_bytes()), quitonerror=ERR_RAISE))
        for path in tmp_path.iterdir()
    }
    assert names["receiver.ubx"]["RXM-RAWX"] == names["corrections.rtcm3"]["1077"] == 21
    assert names["carried.rtcm3"] == {"1019": 6, "1046": 5, "1042": 5, "1005": 1}
    assert "not a Lanefix recording" in lanefix(
        "record", "--export", tmp_path / "receiver.ubx", "-o", tmp_path, status=2
    )
