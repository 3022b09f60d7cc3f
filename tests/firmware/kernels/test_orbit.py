"""The orbit kernels: the programs of the pair machine against float64 orbits, and the Arm twins against the others."""

from array import array
from functools import cache

import numpy as np
import pytest

from lanefix.formats import read_ephemerides
from lanefix.gnss.geometry import enu_axes
from lanefix.gnss.orbits import Orbits
from lanefix.simulate.scenario import Scenario
from lanefix.simulate.sky import Sky
from lanefix_models import ephemeris as field
from lanefix_models.gpstime import WEEK_MS
from lanefix_models.signals import GLONASS
from lanefix_rover.kernels import orbit_formulas, orbit_portable, pairs
from lanefix_rover.kernels.layout import SLOTS, STEP_MS
from lanefix_rover.records import TICK_M

SINCE_TOE_MS = (-1_200_001, 0, 600_000)
OPERATIONS = (
    lambda a, b: a * b,
    lambda a, b: a + b,
    lambda a, b: a - b,
    lambda a, b: a / b,
    lambda a, _: a**0.5,
    lambda a, _: float(round(a)),
    lambda a, _: float(a),
)


@pytest.fixture(scope="module")
def records(data):
    """One record for each satellite in orbit on a day in 2023."""
    found = read_ephemerides(data / "formats/rinex/BRD400DLR_S_20230710000_01D_MN.rnx.gz")
    return list({record[field.SATELLITE]: record for record in found}.values())


@cache
def invented_records():
    """One record for each system, for where the recordings are absent."""
    sky = Sky(Scenario(systems="GRECJ", satellites=5), np.random.default_rng(1))
    return [one.records[0] for one in sky.passes]


def run(program, inputs, results=()):
    """The machine, in float64."""
    registers = dict(enumerate(inputs)) | dict(enumerate(results, pairs.RESULTS))
    registers |= dict(enumerate(np.reshape(pairs.constants().tolist(), (-1, 2)).sum(axis=1), pairs.CONSTANTS))
    for operation, result, left, right in np.reshape(list(program), (-1, 4)):
        registers[result] = OPERATIONS[operation](registers[left], registers[right])
    return [registers[at] for at in range(pairs.RESULTS, pairs.RESULTS + 19) if at in registers]


def truth(record, since_toe_ms):
    """The time of week, and five states from it."""
    reference = Orbits([record])
    times_ms = int(reference.reference_ns[0]) // 10**6 + since_toe_ms + STEP_MS * np.arange(5)
    states = reference.states(0, times_ms * 10**6)
    return int(times_ms[0] % WEEK_MS), np.column_stack((states.position_m, states.clock_m))


def site_under(state_m):
    place_m = state_m[:3] / np.linalg.norm(state_m[:3]) + (0.3, -0.4, 0.2)
    place_m *= 6.37e6 / np.linalg.norm(place_m)
    return tuple(round(1e4 * value) for value in place_m), np.array(enu_axes(place_m), np.float32)


def assert_same_fit(found, expected):
    """Two fits may share a range out differently between their integers and their floats."""

    def ranges_m(column, origin, slope):
        t = np.linspace(-120, 120, 7)
        return np.polyval(np.array(column[4::-1], float), t) + (origin + 1000 * slope * t) * TICK_M

    half_m = TICK_M * 2**29
    assert np.abs((ranges_m(*found) - ranges_m(*expected) + half_m) % (2 * half_m) - half_m).max() < 3e-4
    np.testing.assert_allclose(found[0][5:8], [1000 * TICK_M * found[2], *expected[0][6:8]], rtol=1e-6, atol=1e-9)
    for at, scale_s in ((8, 1), (11, 120), (14, 120**2)):
        np.testing.assert_allclose(found[0][at : at + 3], expected[0][at : at + 3], atol=5e-7 / scale_s)


def portable_fit(states_m, anchor, axes):
    words = array("q", [round(1e5 * value) for value in np.ravel(states_m)])
    terms = np.zeros((17, SLOTS), np.float32)
    origin, slope = orbit_portable.fit(memoryview(words), anchor, axes, terms, 0)
    return terms[:, 0], origin, slope


def test_the_kepler_program_agrees_with_float64_to_a_millimetre(records):
    program = orbit_formulas.kepler()
    for record in records:
        satellite, system = record[field.SATELLITE], record[field.SATELLITE] >> 6
        if system != GLONASS:
            since_toc_ms = 900_000 + 1000 * (record[field.TOE_S] - record[field.TOC_S])
            inputs = [*record, 900_000, since_toc_ms, *field.EARTH[system], field.is_geostationary(satellite)]
            np.testing.assert_allclose(run(program, inputs), truth(record, 900_000)[1][0], rtol=0, atol=1e-3)


def test_the_glonass_programs_agree_with_float64_to_two_millimetres(records):
    start, step = orbit_formulas.glonass_start(), orbit_formulas.glonass_step()
    for record in [record for record in records if record[field.SATELLITE] >> 6 == GLONASS][::4]:
        state = run(start, record)
        for minute in range(1, 16):
            state = run(step, [*record, 60_000, 60_000 * minute], state)
        np.testing.assert_allclose(state[:4], truth(record, 900_000)[1][0], rtol=0, atol=2e-3)


def test_the_window_program_fits_as_the_integers_do(records):
    program = orbit_formulas.window()
    for record in records[::5]:
        states_m = truth(record, 0)[1]
        anchor, axes = site_under(states_m[2])
        *column, origin, slope = run(program, [*states_m.ravel(), *anchor, *axes.ravel().tolist()])
        assert_same_fit((column, 256 * origin, slope), portable_fit(states_m, anchor, axes))


def assert_arm_kernels_agree(arm, records, since_toe_ms):
    arm.run("""
        from array import array
        from lanefix_rover.kernels.arrays import floats, zeros
        from lanefix_rover.kernels.orbit_thumb import fit, rough_m, solve
        states, terms = memoryview(array("q", bytes(160))), zeros((17, 48))
    """)
    for record in records:
        tow_ms, expected_m = truth(record, since_toe_ms)
        arm.run(f"record = array('q', {list(record)})\nsolve(states, record, {tow_ms})")
        halves = np.frombuffer(arm.evaluate("bytes(states)"), np.float32).reshape((5, 4, 2))
        states_m = halves.astype(float).sum(axis=2)
        np.testing.assert_allclose(states_m, expected_m, rtol=0, atol=5e-3)
        np.testing.assert_allclose(arm.evaluate(f"rough_m(record, {tow_ms})"), expected_m[0], rtol=1e-6, atol=5e-3)
        anchor, axes = site_under(expected_m[2])
        arm.run(f"origin, slope = fit(states, {anchor}, floats({axes.tolist()}), terms, 6)")
        assert arm.evaluate("terms[:, 6].tolist() == terms[:, 7].tolist()")
        assert_same_fit(arm.evaluate("terms[:, 6].tolist(), origin, slope"), portable_fit(states_m, anchor, axes))


@pytest.mark.parametrize("since_toe_ms", SINCE_TOE_MS)
def test_the_arm_kernels_agree_with_float64_and_with_their_twins(arm, records, since_toe_ms):
    assert_arm_kernels_agree(arm, records[::2], since_toe_ms)


@pytest.mark.parametrize("since_toe_ms", SINCE_TOE_MS)
def test_the_arm_kernels_agree_on_invented_orbits(arm, since_toe_ms):
    assert_arm_kernels_agree(arm, invented_records(), since_toe_ms)
