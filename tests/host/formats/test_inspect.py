"""`lanefix inspect`, on files whose contents are known because the test made them."""

import io
import json
import zipfile

import pytest
from tests.host.formats.samples import START_NS, msm_stream, rinex_2, rinex_3, save, text_of

from lanefix.cli import main
from lanefix.formats.rtcm_encoder import Encoder

DATE = Encoder().time(START_NS // 10**6)
STATION = Encoder(7).station((6378137, 0, 0), 1.5)


@pytest.fixture
def run(tmp_path, capsys):
    def run(content, *options):
        status = main(["inspect", str(save(tmp_path / "file", content)), *options])
        out, err = capsys.readouterr()
        return json.loads(out) if "--json" in options else (status, out, err)

    return run


def test_span_rate_and_gaps(run):
    facts = run(rinex_3([0, 0.2, 0.399, 0.6, 1.0, 1.2, 1.4, 11.4, 11.6]), "--json")
    assert (facts["format"], facts["epochs"], facts["interval_s"]) == ("RINEX 3.04 observation", 9, 0.2)
    assert (facts["first"], facts["last"]) == ("2024-03-05T00:00:00", "2024-03-05T00:00:11.600")
    assert (facts["gap_count"], facts["missing_epochs"]) == (2, 1 + 49)
    assert facts["gaps"][1] == {"after": "2024-03-05T00:00:01.400", "seconds": 10}


def test_systems_signals_and_station(run):
    facts = run(rinex_3(), "--json")
    gps = {"satellites": ["G07", "G09"], "signals": {"1C": 8, "2W": 4}, "phases": 12, "slips": 0}
    assert list(facts["systems"]) == ["GPS", "Galileo"] and facts["systems"]["GPS"] == gps
    assert (facts["station"]["name"], facts["station"]["ecef"]) == ("HILL", [6378138.5, 0.2, 0.1])


def test_messages_and_damage_are_counted(run):
    broken = bytearray(msm_stream([2], 7))
    broken[20] ^= 1
    facts = run(DATE + STATION + msm_stream([0, 1], 7) + broken + msm_stream([3], 7), "--json")
    assert facts["messages"] == {"RTCM 1006": 1, "RTCM 1013": 1, "RTCM 1077": 3}
    assert (facts["format"], facts["epochs"], facts["missing_epochs"]) == ("RTCM 3", 3, 1)
    assert (facts["damaged_frames"], facts["skipped_bytes"]) == (1, len(broken))


@pytest.mark.parametrize(("whole", "warned"), [(20, True), (300, False)])
def test_a_stream_with_many_damaged_frames_brings_a_warning(run, whole, warned):
    broken = msm_stream([0])[:-1] + b"?"
    warnings = run(broken * 10 + msm_stream(range(whole)), "--json")["warnings"]
    assert [warning.split(";")[0] for warning in warnings] == ["10 of its 30 frames are damaged"] * warned


def test_an_epoch_split_over_messages_is_one_epoch(run):
    facts = run(msm_stream([0, 1], satellites=40), "--json")
    assert (facts["messages"], facts["epochs"]) == ({"RTCM 1077": 4}, 2)


def test_a_stream_with_no_date_is_described_by_weekday_until_one_is_given(run):
    assert run(msm_stream([0, 1]), "--json")["first"] == "Tuesday 00:00:00"
    assert run(msm_stream([0, 1]), "--json", "--date", "2024-03-05")["first"] == "2024-03-05T00:00:00"


@pytest.mark.parametrize(
    ("content", "role", "serves", "note"),
    [
        (DATE + STATION + msm_stream([0]), "base", True, ""),
        (DATE + msm_stream([0]), "rover", True, ""),
        (DATE + msm_stream([0]), "base", True, "needs --base-ecef"),
        (DATE + msm_stream([0]), "navigation", False, "has no ephemerides"),
        (msm_stream([0]), "rover", True, "needs --date"),
        (DATE + msm_stream([0], codes=["1C"]), "rover", True, "has one band only"),
        (DATE + msm_stream([0], satellites=4), "rover", False, "has no epoch with phase and pseudorange from 5"),
        (STATION, "base", False, "is RTCM 3 with no raw measurements"),
        (rinex_2(), "base", True, "needs --base-ecef"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_a_file_can_serve_as_and_what_else_it_needs(run, content, role, serves, note):
    found = run(content, "--json")["roles"][role]
    assert found["serves"] == serves and found["note"].startswith(note) and bool(found["note"]) == bool(note)


def test_a_base_that_changes_is_pointed_out(run):
    facts = run(STATION + msm_stream([0], 7) + Encoder(8).station((6378137, 30, 40)) + msm_stream([1], 8), "--json")
    assert facts["warnings"] == ["at Tuesday 00:00:01, the base changes: station 8 lies 50.000 m from station 7"]


def test_each_member_of_an_archive_is_described(run):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, text in (("a.obs", text_of(rinex_2([0, 1]))), ("b.obs", text_of(rinex_3([1, 2]))), ("read.me", "Hi")):
            archive.writestr(name, text)
    facts = run(packed.getvalue(), "--json")
    assert [part["format"] for part in facts["parts"]] == ["RINEX 2.11 observation", "RINEX 3.04 observation"]
    assert facts["epochs"] == 3 and facts["roles"]["rover"]["serves"] and "read.me" in facts["warnings"][0]


def test_the_summary_has_the_facts_and_no_control_character_from_the_file(run):
    status, out, _ = run(rinex_3([0, 30, 60, 150], name="HILL\x1b[2J"))
    assert status == 0 and "\x1b" not in out
    assert "Epochs       4, every 30 s\n" in out
    assert "Gaps         1, with 2 epochs missing; the longest is 90 s after 2024-03-05T00:01:00\n" in out


def test_a_name_that_the_terminal_cannot_spell_is_escaped(tmp_path, monkeypatch):
    monkeypatch.setattr("sys.stdout", terminal := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert main(["inspect", str(save(tmp_path / "file", rinex_3(name="Höhe Ж")))]) == 0
    assert b"H\xf6he \\u0416" in terminal.buffer.getvalue()


def test_a_file_that_is_not_gnss_data_exits_2_with_one_line(run):
    status, out, err = run(b"Dear diary")
    assert (status, out, err.count("\n")) == (2, "", 1) and "file: is not RINEX" in err
