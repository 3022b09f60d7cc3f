"""A real network of three stations, with a fourth as the rover. The truth is IGN's published coordinate."""

import shutil

import pytest
from benchmarks.network import PARIS, accuracy, rtklib_accuracy, write_virtual


@pytest.fixture(scope="module")
def inputs(data, tmp_path_factory):
    return write_virtual(PARIS, tmp_path_factory.mktemp("paris") / "virtual.rtcm3")


def test_the_rover_is_fixed_within_ten_millimetres_and_never_wrong(inputs):
    right_percent, wrong, across_mm, _ = accuracy(inputs, PARIS.rover_m)
    assert (right_percent >= 90, wrong, across_mm <= 10) == (True, 0, True)


@pytest.mark.skipif(not shutil.which("rnx2rtkp"), reason="RTKLIB is not installed")
def test_rtklib_fixes_on_the_same_stream(inputs):
    right_percent, wrong, across_mm, _ = rtklib_accuracy(inputs, PARIS.rover_m)
    assert (right_percent >= 80, wrong, across_mm <= 10) == (True, 0, True)
