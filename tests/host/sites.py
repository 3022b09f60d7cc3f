"""A simulated rover and base as RINEX files, in which a test moves the antennas and writes what it likes of that."""

from dataclasses import replace
from functools import cache

import numpy as np
from tests.host.formats.samples import field, labelled, text_of

from lanefix.formats.rtcm_encoder import Encoder, encode_ephemeris
from lanefix.gnss import geometry, times
from lanefix.gnss.carriers import MILLISECOND_M, cycles_in_ms
from lanefix.gnss.orbits import Orbits
from lanefix.simulate import Scenario, Simulation
from lanefix_models import signals


class Sites:
    """Both receivers stand still, until `moved` says otherwise."""

    def __init__(self, **changes):
        self.simulation = Simulation(Scenario(**{"duration_s": 24, "satellites": 16, "systems": "GE"} | changes))
        self.rover, self.base = list(self.simulation.rover), list(self.simulation.stations[0])
        self.rover_m, self.base_m = self.simulation.rover.position_m[0], self.simulation.stations[0].position_m[0]
        self._orbits = Orbits(self.simulation.ephemerides)

    def nav(self, folder):
        date = Encoder().time(self.simulation.scenario.start_ns // 10**6)
        (folder / "nav.rtcm3").write_bytes(date + b"".join(map(encode_ephemeris, self.simulation.ephemerides)))
        return folder / "nav.rtcm3"

    def moved(self, epochs, place_m, enu_m, relock=False):
        """The epochs of an antenna so far from where it was. With `relock`, every phase has other whole cycles."""
        result = []
        for epoch in epochs:
            index = self._orbits.select(epoch.satellite, epoch.time_ns)
            sent_m = geometry.states_from_code(self._orbits, index, epoch.time_ns, epoch.code_m).position_m
            there_m, here_m = (geometry.sagnac_range(sent_m, at_m)[0] for at_m in (shifted(place_m, enu_m), place_m))
            cycles = (there_m - here_m) * cycles_in_ms(epoch.keys, {}) / MILLISECOND_M + relock * (epoch.keys * 37 % 91)
            slip = epoch.slip | (relock and not result)
            code_m, phase_cycles = epoch.code_m + there_m - here_m, epoch.phase_cycles + cycles
            result.append(replace(epoch, code_m=code_m, phase_cycles=phase_cycles, slip=slip))
        return result


sites = cache(Sites)


def shifted(place_m, enu_m):
    return place_m + np.asarray(enu_m, float) @ geometry.enu_axes(place_m)


def facts(name=None, marker_m=None, height_m=None, antenna=None):
    """Header records."""
    lines = [] if name is None else [labelled(name, "MARKER NAME")]
    if marker_m is not None:
        lines.append(labelled("{:14.4f}{:14.4f}{:14.4f}".format(*marker_m), "APPROX POSITION XYZ"))
    if height_m is not None:
        lines.append(labelled(f"{height_m:14.4f}{0:14.4f}{0:14.4f}", "ANTENNA: DELTA H/E/N"))
    return lines + ([] if antenna is None else [labelled(" " * 20 + antenna, "ANT # / TYPE")])


def event(flag, records=()):
    return [f">{'':30}{flag}{len(records):3d}", *records]


def header(epochs, records):
    lines = [labelled("     3.04           OBSERVATION DATA    M", "RINEX VERSION / TYPE"), *records]
    for letter, codes in _codes(epochs).items():
        types = "".join(f" {kind}{code}" for code in codes for kind in "CLS")
        lines.append(labelled(f"{letter}  {3 * len(codes):3d}{types}", "SYS / # / OBS TYPES"))
    return [*lines, labelled("", "END OF HEADER")]


def body(epochs):
    lines, codes = [], _codes(epochs)
    for epoch in epochs:
        moment = times.to_datetime(epoch.time_ns)
        records = {}
        for at, (satellite, signal) in enumerate(zip(epoch.satellite.tolist(), epoch.signal.tolist(), strict=True)):
            phase = field(epoch.phase_cycles[at], "1" if epoch.slip[at] else " ")
            text = field(epoch.code_m[at]) + phase + field(epoch.cn0_dbhz[at])
            records.setdefault(signals.satellite_name(satellite), {})[signals.signal_code(satellite >> 6, signal)] = (
                text
            )
        lines.append(f"> {moment:%Y %m %d %H %M}{epoch.time_ns % (60 * 10**9) / 1e9:11.7f}  0{len(records):3d}")
        lines += [name + "".join(row.get(code, " " * 48) for code in codes[name[0]]) for name, row in records.items()]
    return lines


def rinex(epochs, records=()):
    return header(epochs, records) + body(epochs)


def written(path, lines):
    path.write_text(text_of(lines))
    return path


def _codes(epochs):
    found = {}
    for key in sorted({key for epoch in epochs for key in epoch.keys.tolist()}, key=lambda key: (key >> 11, key & 31)):
        codes = found.setdefault(signals.SYSTEM_LETTERS[key >> 11], [])
        codes += {signals.signal_code(key >> 11, (key & 31) + 1)} - set(codes)
    return found
