import datetime as dt

import numpy as np
import pytest
from tests.host.compare.tracks import LEAP, START, drive, nmea, pos

from lanefix.compare import compare, summary_json
from lanefix.errors import InputError


@pytest.fixture
def figures(file):
    return lambda a, b: summary_json(compare(file(pos(a)), file(pos(b))))


def test_who_fixed_when(figures):
    b = drive(20, floats=(4, 5, 6, 7))
    found = figures(drive(22, floats=(2, 3, 4)), b[:12] + b[15:])
    assert found["fixed_by"] == {"both": 11, "only_a": 3, "only_b": 2, "neither": 1}
    assert (found["a"]["unmatched"], found["a"]["unmatched_fixed"], found["b"]["unmatched"]) == (5, 5, 0)
    assert [(one["first"][-2:], one["epochs"], one["fixed_by"]) for one in found["stretches"]] == [
        *[("00", 2, "both"), ("02", 2, "only_b"), ("04", 1, "neither")],
        *[("05", 3, "only_a"), ("08", 4, "both"), ("15", 5, "both")],
    ]
    assert found["differences"]["both_fixed"]["up"]["largest_m"] == 0
    assert found["differences"]["all"]["up"] == pytest.approx(
        {"mean_m": 0.5 / 17, "rms_m": 0.5 * (5 / 17) ** 0.5, "p95_m": 0.5, "largest_m": 0.5}, abs=2e-4
    )


@pytest.mark.parametrize(("offset", "cause"), [((0.3, -0.4, 0.1), "base positions"), ((0, 0, 1.8), "antenna heights")])
def test_a_constant_offset_is_b_less_a_and_is_explained(figures, offset, cause):
    found = figures(drive(), drive(offset=offset))
    assert found["offset_enu_m"] == pytest.approx(offset, abs=3e-4)
    assert found["fixed_apart"] == 30 and cause in found["notes"][0]


def test_a_few_wrong_fixes_are_counted_and_are_no_offset(figures):
    found = figures(drive(), drive(27) + drive(3, first_s=27, offset=(0.08, 0, 0.08)))
    assert (found["fixed_apart"], found["offset_enu_m"], found["notes"]) == (3, None, [])


@pytest.mark.parametrize("lag_s", [-0.02, 0.01])
def test_a_position_is_carried_over_the_difference_of_the_time_tags(figures, lag_s):
    found = figures(drive(), drive(first_s=lag_s))
    assert found["common"] == 30 and found["differences"]["all"]["distance"]["largest_m"] < 0.01
    assert found["times"]["largest_carry_m"] == pytest.approx(15 * abs(lag_s), abs=0.002)


def test_a_jump_from_float_to_fixed_is_not_taken_for_motion(figures):
    found = figures(drive(30, 0.1), drive(30, 0.1, 0.02, floats=(10, 11, 12, 20)))
    assert found["differences"]["both_fixed"]["distance"]["largest_m"] < 0.002


def test_lone_epochs_that_cannot_be_carried_are_told_of(figures):
    assert "include any motion" in figures(drive(5, 30), drive(5, 30, 0.01))["notes"][0]


@pytest.mark.parametrize(("nmea_first_s", "is_rounded"), [(0.004, True), (0, False)])
def test_nmeas_rounded_times_are_told_from_a_real_lag(file, nmea_first_s, is_rounded):
    found = compare(file(pos(drive(first_s=0.004))), file(nmea(drive(first_s=nmea_first_s))))
    assert summary_json(found)["times"]["rounded"] == is_rounded and np.abs(found.enu_m).max() < 0.003


def test_different_rates_and_a_partial_overlap_match_each_epoch_once(figures):
    slow, fast = drive(10), drive(500, 0.02, 4.996)
    for found in figures(slow, fast), figures(fast, slow):
        assert found["common"] == 5 and found["differences"]["all"]["distance"]["largest_m"] < 0.003


def test_repeated_and_unordered_epochs_are_warned_of(figures):
    found = figures(drive(10)[::-1] + drive(2, offset=(5, 0, 0)), drive(10))
    assert found["common"] == 10 and found["fixed_apart"] == 0
    assert "time: 2" in found["warnings"][0] and "sorted" in found["warnings"][1]


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        (drive(10, start=START + dt.timedelta(days=1)), r"04T12:00:00 to .*12:00:09, and .*05T12:00:00 to .*time\)$"),
        (drive(10, start=START - LEAP), "18 leap seconds"),
        (drive(10, first_s=0.2), "200 ms apart"),
    ],
)
def test_tracks_with_no_common_epoch_are_refused_with_the_cause(figures, other, cause):
    with pytest.raises(InputError, match=cause):
        figures(drive(10), other)


def test_utc_that_is_called_gps_time_is_noticed_in_tracks_that_still_overlap(figures):
    assert "B's times may really be UTC" in figures(drive(60), drive(60, start=START - LEAP))["notes"][-1]
