"""Products that are missing, of another day, or do not know the equipment."""

from dataclasses import replace

import numpy as np
import pytest
from tests.host.formats.products.samples import gps_seconds

from lanefix import ppp
from lanefix.errors import InputError
from lanefix.ppp.sources import where_to_get


def warning_with(result, *words):
    return [warning for warning in result.warnings if all(word in warning for word in words)]


def test_orbits_alone_are_enough_and_each_missing_product_is_explained(brus):
    epochs = brus.hours(0, 12)
    for epoch in epochs:
        epoch.code_m[epoch.signal == 4] = np.nan  # as from a receiver without P1
    result = brus.solve_epochs(epochs, ppp.read_products(brus.files["sp3"][1]))
    assert (np.abs(result.errors_enu_m(brus.truth_m)[-1]) < [0.03, 0.03, 0.12]).all()
    assert warning_with(result, "--clk", "convergence", "igs16571.clk_30s", "IGS")
    assert warning_with(result, "--antex", "10 cm", "igs08.atx", "IGS")
    assert warning_with(result, "--dcb", "metre", "P1C11110.DCB", "CODE")
    assert warning_with(result, "--blq", "5 cm", "Onsala")
    assert warning_with(result, "--erp", "pole tide", "igs16577.erp", "IGS")


def test_complete_products_give_no_warning(brus):
    assert brus.solve(0, 1).warnings == ()


def test_recent_days_get_the_long_file_names():
    wednesday_s = gps_seconds(2024, 4, 3, 12)
    assert "IGS0OPSFIN_20240940000_01D_15M_ORB.SP3 from the IGS (week 2308" in where_to_get("sp3", wednesday_s)
    assert "IGS0OPSFIN_20240910000_07D_01D_ERP.ERP" in where_to_get("erp", wednesday_s)
    assert "igs20.atx" in where_to_get("antex", wednesday_s)


def test_orbits_of_the_day_before_are_named_with_the_file_to_get(brus):
    with pytest.raises(
        InputError, match=r"wrong day.*igs16570.sp3.gz covers 2011-10-09.*from 2011-10-10.*igs16571.sp3"
    ):
        brus.solve_epochs(brus.hours(0, 1), ppp.read_products(brus.files["sp3"][0]))


def test_clocks_of_another_day_are_named(brus, esbc):
    with pytest.raises(InputError, match=r"wrong day.*GRG0MGXFIN.*CLK.gz covers 2020-06-25"):
        brus.solve_epochs(brus.hours(0, 1), replace(brus.products, clocks=esbc.products.clocks))


def test_small_products_of_another_time_or_place_are_named_and_not_used(brus, esbc):
    names = {name: brus.files[name] for name in ("erp", "dcb", "blq")}
    foreign = {name: getattr(brus.products, name) for name in ("orientation", "biases", "loading")}
    result = esbc.solve_epochs(esbc.hours(2, 3), replace(esbc.products, paths=names, **foreign))
    assert warning_with(result, "igs16577.erp is for 2011") and warning_with(result, "P1C11110.DCB", "not used")
    assert warning_with(result, "got48_trim.blq has no site")
    assert np.array_equal(result.marker_m, esbc.solve(2, 3).marker_m)


def test_there_is_no_solution_past_the_end_of_the_orbits(esbc):
    result = esbc.solve(23, 24, mode="kinematic")
    assert round(result.time_ns[-1] / 1e9) == gps_seconds(2020, 6, 25, 23, 45)
    assert warning_with(result, "29 epochs", "23:45:30", "igs21115.sp3")


def test_only_the_product_that_ends_is_asked_for(brus):
    (warning,) = brus.solve(23.5, 24).warnings
    assert "get igs16572.clk_30s from" in warning


def test_a_stand_in_antex_is_named_with_the_satellites_it_lacks(esbc):
    assert warning_with(esbc.solve(2, 3), "IGS14_2108", "IGS20_2417") and warning_with(esbc.solve(2, 3), "lacks E")


def test_an_unknown_antenna_is_named_and_costs_its_offset(brus):
    known, unknown = brus.solve(0, 3), brus.solve(0, 3, antenna="HOMEMADE NONE")
    assert warning_with(unknown, "'HOMEMADE NONE' is not in", "igs08_1648_trim.atx") and not unknown.antenna
    assert 0.01 < unknown.errors_enu_m(known.marker_m[-1])[-1, 2] < 0.1


def test_an_uncalibrated_radome_is_named(brus):
    assert warning_with(brus.solve(0, 0.1, antenna="ASH701945B_M SNOW"), "radome", "SNOW")


def test_the_antenna_height_moves_the_marker_and_not_the_reference_point(brus):
    header, given = brus.solve(0, 1), brus.solve(0, 1, antenna_height_m=1.0)
    assert given.errors_enu_m(header.marker_m[-1])[-1] == pytest.approx([0, 0, 2.9702], abs=1e-4)
    assert given.antenna_m == pytest.approx(header.antenna_m, abs=1e-4)
