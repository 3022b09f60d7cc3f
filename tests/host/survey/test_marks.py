import json
import math

import pytest
from tests.host.device.test_recordings import SAMPLE, TRUTH_M

from lanefix.cli import main
from lanefix.errors import InputError
from lanefix.formats.coordinates import displaced
from lanefix.formats.recording import read_recording
from lanefix.replay import Inputs
from lanefix.survey import survey
from lanefix_rover.app.recording import MAGIC, MARK, SETTINGS, VERSION, frame_record


def with_more(path, *records):
    whole = [*read_recording(SAMPLE).records(), *((kind, json.dumps(value).encode()) for kind, value in records)]
    path.write_bytes(MAGIC + bytes([VERSION]) + b"".join(frame_record(*record) for record in whole))
    return Inputs(path)


def test_a_mark_comes_out_where_the_board_put_it():
    (point,), (mark,) = survey(Inputs(SAMPLE)), read_recording(SAMPLE).describe()["marks"]
    assert (point.name, point.fixed, point.epochs) == ("gate", True, mark["epochs"])
    assert math.dist(point.ecef_m, map(float, mark["ecef_m"])) < 0.01


def test_each_mark_takes_the_antenna_offsets_of_its_time(tmp_path):
    settings = {"antenna_height_m": "1.25", "antenna_east_m": "0.5", "antenna_north_m": "-0.2"}
    mark = {"name": "post", "week": 2369, "tow_ms": 303_020_000, "epochs": 5}
    gate, post = survey(with_more(tmp_path / "two.lfx", (SETTINGS, settings), (MARK, mark)))
    assert math.dist(gate.ecef_m, displaced(TRUTH_M, (0, 0, -2))) < 0.01
    assert math.dist(post.ecef_m, displaced(TRUTH_M, (-0.5, 0.2, -1.25))) < 0.01


def test_a_mark_without_a_time_is_named(tmp_path):
    with pytest.raises(InputError, match="bad.lfx: one of its marks"):
        survey(with_more(tmp_path / "bad.lfx", (MARK, {"name": "post"})))


def test_a_span_that_passes_over_the_marks_brings_a_warning(capsys):
    assert main(["static", str(SAMPLE), "--seconds", "5"]) == 0
    assert "its marks are not used" in capsys.readouterr().err
    assert main(["static", str(SAMPLE)]) == 0
    assert "its marks are not used" not in capsys.readouterr().err
