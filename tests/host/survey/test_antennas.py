import numpy as np
import pytest
from tests.host.formats.products.samples import labelled

from lanefix.errors import InputError
from lanefix.survey import Settings, survey


@pytest.fixture
def antex(tmp_path):
    """One antenna, whose phase centre is 10 mm north, 20 mm east and 80 mm above its reference point."""
    text = labelled(("     1.4            M", "ANTEX VERSION / SYST"), ("A", "PCV TYPE / REFANT"))
    text += labelled(("", "END OF HEADER"), ("", "START OF ANTENNA"), ("TALL            NONE", "TYPE / SERIAL NO"))
    text += labelled(("     0.0  90.0  45.0", "ZEN1 / ZEN2 / DZEN"))
    for band in ("   G01", "   G02"):
        text += labelled((band, "START OF FREQUENCY"), ("     10.00     20.00     80.00", "NORTH / EAST / UP"))
        text += "   NOAZI    0.00    0.00    0.00\n" + labelled((band, "END OF FREQUENCY"))
    (tmp_path / "one.atx").write_text(text + labelled(("", "END OF ANTENNA")))
    return tmp_path / "one.atx"


@pytest.mark.parametrize(("rover", "base", "sign"), [("TALL", "none", -1), ("none", "TALL", 1), ("TALL", "TALL", 0)])
def test_a_calibration_moves_the_point_by_its_offset(field, antex, rover, base, sign):
    (plain,) = survey(field.dataset())
    (point,) = survey(field.dataset(), settings=Settings(antex=antex, rover_antenna=rover, base_antenna=base))
    shift_m = field.error_m(point) - field.error_m(plain)
    assert shift_m == pytest.approx(sign * np.array([0.02, 0.01, 0.08]), abs=0.0005)


@pytest.mark.parametrize(("base", "cause"), [("SHORT", "has no antenna 'SHORT'"), (None, "name no antenna")])
def test_one_calibration_is_never_used_without_the_other(field, antex, base, cause):
    with pytest.raises(InputError, match=f"one.atx: .*{cause}.*--base-antenna"):
        survey(field.dataset(), settings=Settings(antex=antex, rover_antenna="TALL", base_antenna=base))
