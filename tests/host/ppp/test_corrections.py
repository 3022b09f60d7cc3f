"""Each correction against a value from elsewhere.

The values are test cases of the IERS Conventions' software, or were printed by RTKLIB-EX 2.5.0, cssrlib 1.2.1 and
PySolid 0.3.4 for the same inputs, as each test says.
"""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from tests.host.formats.products.samples import gps_seconds

from lanefix import ppp
from lanefix.formats.products import Samples
from lanefix.gnss import atmosphere, geometry
from lanefix.gnss.interpolation import clock_at, clock_error, orbit_at
from lanefix.ppp import attitude, tides
from lanefix.ppp.antennas import satellite_antenna_m
from lanefix.ppp.code_biases import code_corrections
from lanefix.ppp.ionosphere import delay_sigmas_m
from lanefix.ppp.notes import Notes
from lanefix.ppp.satellites import clock_relativity_m, path_relativity_m
from lanefix.ppp.site import zenith_delays_m
from lanefix.ppp.sky import sky_at
from lanefix.ppp.tracks import read_tracks

BRUS_M = np.array([4027893.6577, 307045.9453, 4919475.1873])
SATELLITES_M = np.array([[15e6, -12e6, 18e6], [20e6, -4e6, 17e6], [23e6, 5e6, 12e6], [21e6, 15e6, 5e6]])
NOON_S = gps_seconds(2011, 10, 10, 12)
WHEN_S = np.array([NOON_S + 420])
TIDE_TIMES_S = gps_seconds(2011, 10, 10) + np.array([0, 3, 7]) * 3600.0 + 15  # whole hours of UTC
B = 1227.6**2 / (1575.42**2 - 1227.6**2)

# By RTKLIB for G03 and G25: centre of mass, clock with relativity, antenna offset, and variation 7.5° off nadir.
RTKLIB_SATELLITES = [
    (2, (10809416.6469, -20959328.3994, 11473997.5153), 233672.0152, (-0.89995, 2.3105, -1.31459), 0.00135),
    (24, (17287632.1348, 19775806.862, -4060306.8536), 6800.6677, (-0.78654, -1.4981, 0.24193), -0.00415),
]


def test_sagnac_as_rtklib():
    assert geometry.sagnac_range(SATELLITES_M[0], BRUS_M)[0] == approx(21046405.1300, abs=3e-4)


def test_path_relativity_as_cssrlib():
    delays_m = path_relativity_m(SATELLITES_M, BRUS_M, np.linalg.norm(SATELLITES_M - BRUS_M, axis=1))
    assert delays_m == approx([0.01356504, 0.01292779, 0.01327202, 0.01495860], abs=1e-7)


@pytest.mark.parametrize(("satellite", "centre_m", "clock_m", "offset_m", "variation_m"), RTKLIB_SATELLITES)
def test_orbit_clock_relativity_and_satellite_antenna_as_rtklib(
    brus, satellite, centre_m, clock_m, offset_m, variation_m
):
    products = brus.products
    position_m, velocity_mps = orbit_at(products.orbits.positions_m[satellite], WHEN_S, np.zeros(1))
    assert position_m[0] == approx(centre_m, abs=0.002)
    plain_m = clock_at(products.clocks.clocks_s[satellite], WHEN_S, np.zeros(1))
    assert plain_m + clock_relativity_m(position_m, velocity_mps) == approx(clock_m, abs=0.001)
    assert plain_m != approx(clock_m, abs=0.1)

    axes = attitude.body_axes(position_m, sky_at(WHEN_S, products.orientation).sun_m)
    line = -np.cos(np.radians(7.5)) * axes[:, 2] + np.sin(np.radians(7.5)) * (0.8 * axes[:, 0] + 0.6 * axes[:, 1])
    pattern = products.antennas.satellite(satellite, NOON_S).pattern(0, 1)
    assert satellite_antenna_m(pattern, axes, line) == approx(line @ offset_m + variation_m, abs=2e-4)


@pytest.mark.parametrize(
    ("angles_deg", "expected_m"), [((40, 12.5), (-0.0175, -0.024)), ((250, 63), (-0.08706, -0.1104))]
)
def test_receiver_antenna_as_rtklib_which_ignores_azimuth_in_the_variation(brus, angles_deg, expected_m):
    antenna = brus.products.antennas.receiver("ASH701945B_M NONE")
    patterns = [replace(antenna.pattern(0, band), by_azimuth_m=None) for band in (1, 2)]
    assert [one.range_correction_m(*np.radians(angles_deg)) for one in patterns] == approx(expected_m, abs=2e-5)


def test_wind_up_as_cssrlib_whose_dipoles_are_a_quarter_turn_on():
    axes = attitude.body_axes(SATELLITES_M, sky_at(np.array([NOON_S])).sun_m)
    line = (SATELLITES_M - BRUS_M) / np.linalg.norm(SATELLITES_M - BRUS_M, axis=1)[:, None]
    cycles = attitude.wind_up_cycles(axes, geometry.enu_axes(BRUS_M), line)
    assert cycles % 1 == approx((np.array([-0.22192, -0.24963, -0.30758, -0.38802]) - 0.25) % 1, abs=0.002)


def test_two_turns_of_the_antenna_wind_up_two_cycles():
    cosine, sine = np.cos(turn := np.linspace(0, 4 * np.pi, 50)), np.sin(turn)
    receiver = np.moveaxis(
        np.array([[cosine, sine, 0 * turn], [-sine, cosine, 0 * turn], [0 * turn, 0 * turn, turn**0]]), 2, 0
    )
    cycles = attitude.wind_up_cycles(np.diag([1.0, -1, -1]), receiver, np.array([0.0, 0, 1]))
    assert abs(cycles[-1] - cycles[0]) == approx(2)


def minutes_left_out(block, beta_deg):
    """Around midnight and around noon, on a circular GPS orbit with the Sun this far out of its plane."""
    angle, beta = np.radians(np.arange(-90, 270, 0.05)), np.radians(beta_deg)
    position_m = 26560e3 * np.column_stack([np.cos(angle), np.sin(angle), 0 * angle])
    velocity_mps = 3874.0 * np.column_stack([-np.sin(angle), np.cos(angle), 0 * angle])
    out = attitude.is_manoeuvring(block, position_m, velocity_mps, 1.5e11 * np.array([-np.cos(beta), 0, np.sin(beta)]))
    return tuple(half.mean() * 359 for half in np.split(out, 2))


def test_eclipses_and_turns_last_as_kouba_2009_gives_them():
    # Block IIR turns for up to 15 minutes, below 2.4°. Block IIA is eclipsed for up to 55 minutes, below about 14°,
    # then recovers for 30, and its noon turn lasts up to 30 minutes, below 4.9°.
    assert minutes_left_out("BLOCK IIR-M", 0.01) == approx((15, 15), abs=0.5)
    assert min(minutes_left_out("BLOCK IIR-M", 2.3)) > 0 and minutes_left_out("BLOCK IIR-M", 2.5) == (0, 0)
    assert minutes_left_out("BLOCK IIA", 0.01) == approx((55 + 30, 30), abs=1)
    assert minutes_left_out("BLOCK IIA", 5)[1] == 0 < minutes_left_out("BLOCK IIA", 13)[0]
    assert minutes_left_out("BLOCK IIA", 14.5) == (0, 0)


def test_sun_and_moon_as_rtklibs_short_series():
    sky = sky_at(WHEN_S)
    assert sky.sun_m[0] == approx([147867981168, -12319940335, -17381331210], abs=5e8)
    assert sky.moon_m[0] == approx([-372728808, 155247849, 31199318], abs=1.5e6)


def test_solid_tide_as_the_iers_test_case():
    site_m = np.array([[4075578.385, 931852.890, 4801570.154]])
    sky = sky_at(np.array([gps_seconds(2009, 4, 13) + 15]))._replace(
        sun_m=np.array([[137859926952.015, 54228127881.4350, 23509422341.6960]]),
        moon_m=np.array([[-179996231.920342, -312468450.131567, -169288918.592160]]),
    )
    moved_m = tides.solid_tide_enu_m(site_m, sky)[0] @ geometry.enu_axes(site_m[0])
    assert moved_m == approx([0.0770042, 0.0630406, 0.0551657], abs=0.001)


def test_solid_tide_in_the_south_as_pysolid():
    site_m = np.tile(geometry.ecef(np.radians(-35.3), np.radians(149.0), 0.0), (3, 1))
    sky = sky_at(gps_seconds(2020, 6, 25) + np.array([0, 5, 13]) * 3600.0 + 18)
    expected_m = [[0.00132, 0.00936, -0.12800], [0.00111, 0.05545, -0.01723], [0.04535, 0.00345, 0.00438]]
    assert tides.solid_tide_enu_m(site_m, sky) == approx(np.array(expected_m), abs=0.0015)


def test_ocean_tide_arguments_as_the_iers_test_case():
    expected = [2.84966, 6.28318, 4.92604, 1.60845, 2.37502, 0.47464, 3.90816, 2.55102, 5.04199, 4.20682, 1.60846]
    angles = tides.ocean_arguments_rad(sky_at(np.array([gps_seconds(2008, 11, 6, 12) + 14])).doodson_rad)[0]
    assert np.abs(np.angle(np.exp(1j * (angles - expected)))).max() < 0.002


def test_ocean_loading_as_rtklib_which_adds_minor_tides(brus):
    site = next(site for site in brus.products.loading if site.name == "BRUS")
    expected_m = [[-0.00123, -0.00069, -0.00017], [-0.00209, 0.0, -0.0068], [0.00242, 0.00079, 0.0045]]
    assert tides.ocean_loading_enu_m(site, sky_at(TIDE_TIMES_S).doodson_rad) == approx(np.array(expected_m), abs=0.001)


def test_pole_tide_as_rtklib(brus):
    moved_m = tides.pole_tide_enu_m(BRUS_M[None], TIDE_TIMES_S[:1], brus.products.orientation)
    assert moved_m[0] == approx([0.00007, 0.0002, -0.00359], abs=2e-4)


def test_saastamoinen_and_niell_as_rtklib():
    dry_m, wet_m = zenith_delays_m(BRUS_M, BRUS_M, ppp.Options())
    assert (dry_m, dry_m + wet_m) == approx((2.26520, 2.34627), abs=0.001)
    latitude, _, height_m = geometry.geodetic(BRUS_M)
    dry, wet = atmosphere.niell(np.radians([10, 30]), latitude, height_m, int(NOON_S * 1e9))
    assert (*dry, *wet) == approx((5.552452, 1.992682, 5.656099, 1.996507), abs=1e-4)


def test_hopfield_in_given_weather_as_cssrlib():
    weather = ppp.SurfaceWeather(1010.0, 17.95, 50.55)  # which makes 10.4 hPa of vapour
    delays_m = zenith_delays_m(BRUS_M, BRUS_M, ppp.Options(troposphere="hopfield", weather=weather))
    assert delays_m == approx((2.30226, 0.10078), abs=0.005)  # its dry layer is 0.2% thinner


def test_code_biases_shrink_the_difference_that_a_receiver_sees_between_c1_and_p1(brus):
    """CODE's P1-C1 values, applied our way, against the receiver's own two codes."""
    epochs, found = brus.hours(0, 12), []
    for unwanted in (4, 2):  # 1W, then 1C
        for epoch, original in zip(epochs, brus.epochs, strict=False):
            epoch.code_m[:] = np.where(epoch.signal == unwanted, np.nan, original.code_m)
        time_ns, tracks = read_tracks(epochs, "", ppp.Options(), Notes())
        corrected_m = tracks.ranges_m[:, 0] - code_corrections(tracks, time_ns / 1e9, brus.products).bias_m[:, 0]
        found.append((tracks.satellite << 32 | tracks.epoch, np.column_stack([tracks.ranges_m[:, 0], corrected_m])))
    (c1_at, c1_m), (p1_at, p1_m) = found
    both, i, j = np.intersect1d(c1_at, p1_at, return_indices=True)
    differences_m = [np.median((c1_m[i] - p1_m[j])[both >> 32 == one], axis=0) for one in np.unique(both >> 32)]
    raw_m, left_m = np.std(differences_m, axis=0)
    assert len(differences_m) > 15 and left_m < raw_m / 2


def test_broadcast_group_delays_stand_in_as_is_gps_200_defines_them(esbc):
    time_ns, tracks = read_tracks(esbc.epochs[:1], "", ppp.Options(systems="G"), Notes())
    found = code_corrections(tracks, time_ns / 1e9, esbc.products)
    record = next(record for record in esbc.products.ephemerides if record[0] == tracks.satellite[0])
    delay_m = record[24] * 1e-12 * 299792458
    assert found.absolute[0] and found.bias_m[0] == approx([delay_m, (77 / 60) ** 2 * delay_m]) and delay_m


@pytest.mark.parametrize(("code_cm", "l2_cm", "l1_cm"), [(10, 36, 21), (20, 71, 43), (30, 107, 65)])
def test_the_thesis_table_7_4(code_cm, l2_cm, l1_cm):
    sigmas_m = delay_sigmas_m(B, 2 * (code_cm / 100) ** 2, 0.03e-9, 0.03e-9)
    assert np.array(sigmas_m) * 100 == approx([l1_cm, l2_cm], abs=1.1)  # the thesis cuts 1.546 to 1.54, and its results


@pytest.mark.parametrize(
    ("cycles", "l2_cm", "l1_cm"), [(0.01, 2, 1), (0.1, 8, 5), (0.2, 15, 9), (0.3, 23, 14), (0.4, 31, 19)]
)
def test_the_thesis_table_7_5(cycles, l2_cm, l1_cm):
    sigmas_m = delay_sigmas_m(B, 2 * 0.001**2 + (0.1903**2 + 0.2442**2) * cycles**2, 0.03e-9, 0.03e-9)
    assert np.array(sigmas_m) * 100 == approx([l1_cm, l2_cm], abs=1)


def test_orbits_and_clocks_are_neither_extrapolated_nor_bridged():
    nodes_s = np.delete(np.arange(30), 15) * 900.0
    time_s, now = np.array([-30, 0, 450, 13050, 13950, 26100, 26130.0]), np.zeros(7)
    known = [False, True, True, False, False, True, False]
    assert np.isfinite(orbit_at(Samples(nodes_s, np.full((29, 3), 1e7)), time_s, now)[0][:, 0]).tolist() == known
    assert np.isfinite(clock_at(Samples(nodes_s, nodes_s * 1e-12), time_s, now)).tolist() == known


def test_the_error_of_an_interpolated_clock_is_that_of_the_samples_left_out():
    time_s, walk_m = np.arange(0, 864_001, 30.0), np.random.default_rng(1).normal(0, 0.01, 28801).cumsum()
    sparse = Samples(time_s[::30], walk_m[::30] / 299792458)
    errors_m = (clock_at(sparse, time_s, 0 * time_s) - walk_m)[15::30]
    assert np.sqrt(clock_error(sparse, time_s).variance_m2[15]) == approx(errors_m.std(), rel=0.1)
