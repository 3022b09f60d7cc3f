"""The integer orbits against the float64 ones, on real ephemerides and on each runtime."""

from array import array

import numpy as np
import pytest

from lanefix.formats import read_ephemerides
from lanefix.gnss.geometry import enu_axes
from lanefix.gnss.orbits import Orbits
from lanefix_models import ephemeris as field
from lanefix_models import orbits, signals
from lanefix_models.gpstime import WEEK_MS


@pytest.fixture(scope="module")
def records(data):
    """One record for each satellite in orbit on a day in 2023."""
    found = read_ephemerides(data / "formats/rinex/BRD400DLR_S_20230710000_01D_MN.rnx.gz")
    return list({record[field.SATELLITE]: record for record in found}.values())


def errors_mm(record, satellite_states):
    """The largest error in range, and in range differenced over 50 km, across the record's life."""
    reference = Orbits([record])
    step_ms = 449_999 if signals.system_of(record[field.SATELLITE]) == signals.GLONASS else 3_599_999
    times_ms = int(reference.reference_ns[0]) // 10**6 + step_ms * np.arange(-2, 3)
    found_m = np.array(satellite_states(record, int(times_ms[0] % WEEK_MS), step_ms, 5)) / orbits.UNITS_PER_M
    truth = reference.states(0, times_ms * 10**6)

    def range_error_m(place):
        ranges = [np.linalg.norm(position - place, axis=1) for position in (found_m[:, :3], truth.position_m)]
        return ranges[0] - found_m[:, 3] - (ranges[1] - truth.clock_m)

    below = truth.position_m[2] * 6.37e6 / np.linalg.norm(truth.position_m[2])
    here = range_error_m(below)
    apart = [range_error_m(below + 50e3 * axis) - here for axis in enu_axes(below)[:2]]
    whole = np.linalg.norm(found_m[:, :3] - truth.position_m, axis=1) + np.abs(found_m[:, 3] - truth.clock_m)
    return 1000 * whole.max(), 1000 * np.abs(apart).max()


def assert_agreement(records, satellite_states):
    assert {signals.system_of(record[field.SATELLITE]) for record in records} == set(range(5))
    assert any(orbits.is_geostationary(record[field.SATELLITE]) for record in records)
    in_range, differenced = np.max([errors_mm(record, satellite_states) for record in records], axis=0)
    assert in_range < 10
    assert differenced < 1


def test_agree_with_float64_to_a_centimetre_and_differenced_to_a_millimetre(records):
    assert_agreement(records, orbits.satellite_states)


def test_agree_as_well_in_micropython(records, micropython):
    micropython.run("from array import array\nfrom lanefix_models.orbits import satellite_states")

    def on_board(record, *times):
        return micropython.evaluate(f"satellite_states(array('q', {list(record)}), *{times})")

    assert_agreement(records, on_board)


def test_a_time_in_the_week_before_toe_wraps(records):
    record = array("q", records[0])
    record[field.TOE_S] = record[field.TOC_S] = 0
    truth = Orbits([record]).states(0, (record[field.WEEK] * WEEK_MS - 1000) * 10**6)
    found = np.array(orbits.satellite_state(record, WEEK_MS - 1000)) / orbits.UNITS_PER_M
    np.testing.assert_allclose(found[:3], truth.position_m, rtol=0, atol=0.002)


def test_real_records_are_plausible_and_empty_ones_are_not(records):
    assert all(orbits.is_plausible(record) for record in records)
    assert not any(orbits.is_plausible(field.new_ephemeris(system * 64)) for system in range(5))
