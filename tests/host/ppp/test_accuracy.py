"""Whole real days against published coordinates, zenith delays and ionosphere maps."""

import gzip

import numpy as np
import pytest
from benchmarks.ppp_days import DAYS, settled_rms_enu_m, zenith_errors_m
from scipy.interpolate import RegularGridInterpolator

from lanefix import ppp
from lanefix.gnss.geometry import geodetic

MODELS = ("traditional", "uofc")


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("name", "limit_m"), [("BRUS", 0.015), ("ROAP", 0.015), ("ESBC", 0.020)])
def test_a_static_day_gives_the_published_coordinates(real_day, name, limit_m, model):
    result = real_day(name).solve(model=model)
    assert np.abs(result.errors_enu_m(DAYS[name].truth_m)[-1]).max() < limit_m


@pytest.mark.parametrize("systems", ["GE", "G"])
def test_a_kinematic_day_is_as_good_as_rtklibs(esbc, systems):
    result = esbc.solve(mode="kinematic", systems=systems)
    assert len(result.time_ns) >= (86_400 - 900) // 30  # its orbits end 15 minutes before the day does
    assert (settled_rms_enu_m(result, esbc.truth_m) <= [0.013, 0.014, 0.040]).all()
    assert np.mean(np.abs(result.errors_enu_m(esbc.truth_m)) < 3 * result.sigma_enu_m) > 0.99


@pytest.mark.parametrize("model", MODELS)
def test_the_zenith_delay_follows_the_igs_product(real_day, model):
    errors_m = zenith_errors_m(real_day("ROAP").solve(model=model))
    assert len(errors_m) > 250 and np.sqrt(np.mean(errors_m**2)) < 0.008


def test_galileo_alone_gives_the_published_coordinates(esbc):
    result = esbc.solve(0, 8, systems="E")
    assert {satellite >> 6 for used in result.satellites for satellite in used} == {2}
    assert np.abs(result.errors_enu_m(esbc.truth_m)[-1]).max() < 0.03


def test_restarts_converge_sooner_than_the_thesis_with_the_same_clocks(esbc):
    result = esbc.solve(0, 12, systems="G", restart_every_s=4 * 3600)
    assert (result.sigma_enu_m[[0, 480, 960]] > 0.5).all()
    epochs = ppp.convergence_s(result, esbc.truth_m) / 30
    assert epochs.shape == (3, 3) and (epochs.mean(axis=0) < [148, 39, 119]).all()


def igs_vertical_delay(path):
    """L1's vertical delay in metres by hour, latitude and longitude, from an IONEX file."""
    maps = []
    for text in gzip.decompress(path.read_bytes()).decode().split("START OF TEC MAP")[1:]:
        bands = text.split("END OF TEC MAP")[0].split("LAT/LON1/LON2/DLON/H")[1:]
        maps.append([band.split()[:73] for band in bands])
    grid = (np.arange(0, 25, 2), np.linspace(87.5, -87.5, 71), np.linspace(-180, 180, 73))
    return RegularGridInterpolator(grid, np.array(maps, dtype=float) * 0.1 * 0.1624)


@pytest.mark.parametrize("model", MODELS)
def test_slant_delays_agree_with_the_igs_map(brus, model):
    delays = brus.solve(model=model).slant_delays()
    assert delays.satellite_bias_known.all() and delays.receiver_bias_known.mean() > 0.99
    azimuth, elevation = np.radians([delays.azimuth_deg, delays.elevation_deg])
    zenith = np.arcsin(6371 / 6821 * np.cos(elevation))
    reach, (latitude, longitude, _) = np.pi / 2 - elevation - zenith, geodetic(brus.truth_m)
    pierced = np.degrees([latitude + reach * np.cos(azimuth), longitude + reach * np.sin(azimuth) / np.cos(latitude)])
    vertical_m = igs_vertical_delay(brus.files["dcb"][1])((np.round(delays.time_ns / 1e9) % 86400 / 3600, *pierced))
    errors_m = (delays.phase_m - vertical_m / np.cos(zenith))[delays.elevation_deg > 30]
    assert np.sqrt(np.nanmean(errors_m**2)) < 0.65  # 4 TECU; the maps are good to between 2 and 8
    assert abs(np.nanmedian(delays.code_m - delays.phase_m)) < 0.1
