"""Make each code look like those that the precise clocks were made from."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lanefix.formats.products.biases import Bias, CodeBiases
from lanefix.formats.products.text import WEEK_S
from lanefix.gnss.arrays import Flags, Floats
from lanefix.ppp.products import Products
from lanefix.ppp.tracks import Tracks, runs
from lanefix_models import combinations, signals
from lanefix_models import ephemeris as field
from lanefix_models.constants import LIGHT_MPS

CLOCK_CODES = {signals.GPS: ("1W", "2W"), signals.GALILEO: ("1C", "5Q")}
_GALILEO_PILOTS = {"1": "1C", "5": "5Q", "7": "7Q"}  # a band's data and pilot codes differ by centimetres


class CodeCorrections(NamedTuple):
    """A row for each of the tracks'."""

    bias_m: Floats  # to take from P1 and P2
    matches_clock: Flags  # their ionosphere-free combination is then free of the satellite's bias
    absolute: Flags  # and so is their difference


def code_corrections(tracks: Tracks, time_s: Floats, products: Products) -> CodeCorrections:
    """The satellites' biases, as far as the products know them."""
    biases = _with_group_delays(products.biases, products.ephemerides)
    rows = len(tracks.arc)
    found = CodeCorrections(np.zeros((rows, 2)), np.zeros(rows, dtype=bool), np.zeros(rows, dtype=bool))
    for arc in runs(tracks.arc):
        satellite, at_s = int(tracks.satellite[arc.start]), time_s[tracks.epoch[arc.start]]
        codes = [signals.signal_code(satellite >> 6, signal) for signal in tracks.code_signals[arc.start].tolist()]
        found.bias_m[arc], found.matches_clock[arc], found.absolute[arc] = _of_satellite(biases, satellite, codes, at_s)
    return found


def _of_satellite(
    biases: CodeBiases, satellite: int, codes: list[str], time_s: float
) -> tuple[list[float], bool, bool]:
    system, name = satellite >> 6, signals.satellite_name(satellite)

    def difference_m(code: str, other: str) -> float | None:
        known_m = biases.difference_m(name, code, other, time_s)
        if known_m is None and system == signals.GALILEO:
            return biases.difference_m(name, _GALILEO_PILOTS[code[0]], other, time_s)
        return known_m

    first, second = CLOCK_CODES[system]
    between_m = difference_m(first, second)
    from_first_m, from_second_m = difference_m(codes[0], first), difference_m(codes[1], second)
    matches_clock = from_first_m is not None and from_second_m is not None
    bias_m = [from_first_m or 0.0, from_second_m or 0.0]
    if between_m is None:
        # Against the clock's own two codes the rest acts like ionosphere. On a third band it does not.
        return bias_m, matches_clock and codes[1][0] == second[0], False
    spread = _spread(system, int(second[0]))
    return [bias_m[0] - spread * between_m, bias_m[1] - (spread + 1) * between_m], matches_clock, matches_clock


def _with_group_delays(biases: CodeBiases | None, ephemerides: Sequence[Sequence[int]]) -> CodeBiases:
    """Add the broadcast TGD and BGD wherever the files have no bias between the same two codes."""
    given = biases or CodeBiases({})
    by_owner = {owner: list(owned) for owner, owned in given.by_owner.items()}
    for record in ephemerides:
        system, name = record[field.SATELLITE] >> 6, signals.satellite_name(record[field.SATELLITE])
        if system in CLOCK_CODES:
            first, second = CLOCK_CODES[system]
            second = "7Q" if system == signals.GALILEO and not record[field.FNAV] else second
            time_s = record[field.WEEK] * WEEK_S + record[field.TOE_S]
            if given.difference_m(name, first, second, time_s) is None:
                value_m = -record[field.GROUP_DELAY_PS] * 1e-12 * LIGHT_MPS / _spread(system, int(second[0]))
                by_owner.setdefault(name, []).append(Bias(name, first, second, value_m, time_s, time_s))
    return CodeBiases(by_owner)


def _spread(system: int, band: int) -> float:
    return -combinations.ionosphere_free(signals.carrier_500hz(system, 1), signals.carrier_500hz(system, band))[1]
