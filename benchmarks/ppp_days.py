"""The three days of real data with precise products, which lie beside the checkout, and their published values."""

import gzip
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lanefix import ppp
from lanefix.formats.products.text import DAY_S
from lanefix.gnss.arrays import Floats
from lanefix_models import gpstime

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
SETTLING_S = 7200  # the thesis, too, judges kinematic positions and zenith delays after two hours

_PATTERNS = {
    "sp3": ("*.sp3.gz", "*.SP3.gz"),
    "clk": ("*.clk.gz", "*.CLK.gz"),
    "antex": ("*.atx.gz",),
    "dcb": ("*.DCB", "*.11i.gz"),
    "blq": ("*.blq",),
    "erp": ("*.erp",),
    "nav": ("*n.gz", "*MN.rnx.gz"),
}


class Day(NamedTuple):
    """One station's day. Each folder's SOURCE.md credits the data."""

    folder: str
    file: str
    truth_m: Floats
    limit_m: float  # the target for a static solution, in each of east, north and up

    @property
    def observations(self) -> Path:
        """The observation file."""
        return DATA / self.folder / self.file

    def files(self) -> dict[str, list[Path]]:
        """The product files, by the option that takes them."""
        folder = DATA / self.folder
        return {name: sorted(path for one in ends for path in folder.glob(one)) for name, ends in _PATTERNS.items()}

    def products(self) -> ppp.Products:
        """All the day's products."""
        files = self.files()
        antex, blq = files.pop("antex"), files.pop("blq")
        return ppp.read_products(antex=antex[0], blq=blq[0] if blq else None, **files)


DAYS = {
    "BRUS": Day("ppp-brus-2011", "brus2830.11d.gz", np.array([4027893.6577, 307045.9453, 4919475.1873]), 0.015),
    "ESBC": Day(
        "ppp-esbc-2020",
        "ESBC00DNK_R_20201770000_01D_30S_MO.crx.gz",
        np.array([3582104.762, 532590.180, 5232755.133]),
        0.020,
    ),
    "ROAP": Day("ppp-roap-2009", "roap1810.09o.gz", np.array([5105509.704, -555200.584, 3769790.255]), 0.015),
}


def settled_rms_enu_m(result: ppp.Result, truth_m: Floats) -> Floats:
    """The RMS error after the first two hours."""
    settled = result.time_ns >= result.time_ns[0] + SETTLING_S * 10**9
    return np.asarray(np.sqrt(np.mean(result.errors_enu_m(truth_m)[settled] ** 2, axis=0)))


def zenith_errors_m(result: ppp.Result) -> Floats:
    """ROAP's zenith delays less the IGS's, at the IGS's times after the first two hours."""
    text = gzip.decompress((DATA / DAYS["ROAP"].folder / "roap1810.09zpd.gz").read_bytes()).decode()
    rows = [line.split() for line in text.split("+TROP/SOLUTION")[1].splitlines() if line.lower().startswith(" roap")]
    time_s = np.array([gpstime.days_from_date(2009, 6, 30) * DAY_S + int(row[1][-5:]) for row in rows])
    errors_m = np.interp(time_s, result.time_ns / 1e9, result.zenith_m) - [float(row[2]) / 1e3 for row in rows]
    return np.asarray(errors_m[(time_s >= time_s[0] + SETTLING_S) & (time_s <= result.time_ns[-1] / 1e9 + 1)])
