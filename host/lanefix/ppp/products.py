"""The precise products of a run, and whether they fit its observations."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from lanefix.errors import InputError
from lanefix.formats import products as read
from lanefix.formats.atomic import StrPath
from lanefix.formats.products.text import DAY_S
from lanefix.formats.reading import read_ephemerides
from lanefix.ppp.notes import Notes, span_text
from lanefix.ppp.sources import EFFECTS, where_to_get

Paths = StrPath | Iterable[StrPath]
Span = tuple[float, float]

_ERP_REACH_S = 3 * DAY_S  # the pole moves 0.01" in this time, which is 0.3 mm of tide
_BIAS_REACH_S = 62 * DAY_S  # biases hold for months, but a satellite's number may pass to another spacecraft


@dataclass(frozen=True)
class Products:
    """What `read_products` read. Its fields are not a public interface."""

    orbits: read.PreciseOrbits
    clocks: read.PreciseClocks | None = None
    antennas: read.Calibrations | None = None
    biases: read.CodeBiases | None = None
    loading: Sequence[read.OceanLoading] = ()
    orientation: read.EarthOrientation | None = None
    ephemerides: Sequence[Sequence[int]] = ()
    paths: Mapping[str, tuple[Path, ...]] = field(default_factory=dict)  # by the name of the option

    def named(self, product: str) -> str:
        """The files that a product came from, for a message."""
        return ", ".join(map(str, self.paths.get(product, ())))


def read_products(
    sp3: Paths,
    *,
    clk: Paths = (),
    antex: StrPath | None = None,
    dcb: Paths = (),
    blq: StrPath | None = None,
    erp: Paths = (),
    nav: Paths = (),
) -> Products:
    """Read precise products, compressed or not. Files of several days are joined, and only `sp3` is required.

    `nav` supplies the broadcast group delays, which stand in for code biases that `dcb` lacks.
    """
    given = {"sp3": sp3, "clk": clk, "antex": antex or (), "dcb": dcb, "blq": blq or (), "erp": erp, "nav": nav}
    paths = {
        name: tuple(map(Path, files)) if isinstance(files, Iterable) and not isinstance(files, str) else (Path(files),)
        for name, files in given.items()
    }
    orbits = read.read_sp3(paths["sp3"])
    return Products(
        orbits,
        read.read_clocks(paths["clk"]) if paths["clk"] else None,
        read.read_antex(Path(antex)) if antex else None,
        read.read_biases(paths["dcb"]) if paths["dcb"] else None,
        read.read_blq(Path(blq)) if blq else (),
        read.read_erp(paths["erp"]) if paths["erp"] else None,
        read_ephemerides(paths["nav"], orbits.middle_day),
        paths,
    )


def fitted(products: Products, span_s: Span, notes: Notes) -> Products:
    """The products without those of another time. Raises InputError if the orbits or clocks are of the wrong day."""
    _check_days("sp3", products.orbits.spans_s, span_s, notes)
    if products.clocks:
        _check_days("clk", products.clocks.spans_s, span_s, notes)
    present = {
        "clk": products.clocks,
        "antex": products.antennas,
        "blq": products.loading,
        "erp": products.orientation,
    }
    for product in [name for name, value in present.items() if not value]:
        warn_missing(product, f"no --{product} file", products, span_s[0], notes)

    if (erp := products.orientation) and _apart_s((erp.time_s[0], erp.time_s[-1]), span_s) > _ERP_REACH_S:
        cause = f"{products.named('erp')} is for {span_text(erp.time_s[0], erp.time_s[-1])}"
        warn_missing("erp", cause, products, span_s[0], notes)
        products = replace(products, orientation=None)
    if products.biases and (apart_s := _apart_s(products.biases.span_s(), span_s)) > _BIAS_REACH_S:
        notes.warn(f"{products.named('dcb')} is {apart_s / DAY_S:.0f} days from the observations, and is not used")
        products = replace(products, biases=None)

    made_with, given = products.orbits.antenna_model, products.antennas.model if products.antennas else ""
    if made_with and given and made_with[:5].upper() != given[:5].upper():
        notes.warn(
            f"the orbits were made with the antenna model {made_with}, but {products.named('antex')} holds {given}: "
            f"the height may be off by 1 cm; {where_to_get('antex', span_s[0], made_with)}"
        )
    return products


def warn_missing(product: str, cause: str, products: Products, time_s: float, notes: Notes) -> None:
    """Say what going without a product costs, and where to get it."""
    notes.warn(f"{cause}: {EFFECTS[product]}; {where_to_get(product, time_s, products.orbits.antenna_model)}")


def _check_days(product: str, files: Mapping[Path, Span], span_s: Span, notes: Notes) -> None:
    def misfit(paths: Iterable[Path]) -> str:
        covered = "; ".join(f"{path} covers {span_text(*files[path])}" for path in paths)
        return f"{covered}, but the observations are from {span_text(*span_s)}"

    if all(_apart_s(covered, span_s) > 0 for covered in files.values()):
        raise InputError(f"products of the wrong day: {misfit(files)}; {where_to_get(product, span_s[0])}")
    # The days before and after are wanted, for interpolation near midnight.
    if far := [path for path, covered in files.items() if _apart_s(covered, span_s) > DAY_S]:
        notes.warn(f"products of the wrong day: {misfit(far)}")


def _apart_s(a: Span, b: Span) -> float:
    return max(a[0] - b[1], b[0] - a[1])
