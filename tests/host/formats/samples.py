"""Small made-up files, and ways to compare what is read from them."""

import datetime as dt
import zlib

import numpy as np

from lanefix.formats import ObservationEpoch, read_observations
from lanefix.formats.rtcm_encoder import Encoder
from lanefix_models import signals

LIGHT_MPS = 299_792_458
START_NS = (dt.date(2024, 3, 5) - dt.date(1980, 1, 6)).days * 86_400 * 10**9


def labelled(text, label):
    return f"{text:<60}{label}"


def field(value, lost_lock=" "):
    return " " * 14 + lost_lock + " " if value is None else f"{value:14.3f}{lost_lock} "


def header_3(*extra, name="HILL", version="3.04"):
    return [
        labelled(f"{version:>9}           OBSERVATION DATA    M", "RINEX VERSION / TYPE"),
        labelled(name, "MARKER NAME"),
        labelled("  6378137.0000        0.0000        0.0000", "APPROX POSITION XYZ"),
        labelled("        1.5000        0.2000        0.1000", "ANTENNA: DELTA H/E/N"),
        labelled("G    6 C1C L1C D1C S1C C2W L2W", "SYS / # / OBS TYPES"),
        labelled("E    2 C5Q L5Q", "SYS / # / OBS TYPES"),
        *extra,
        labelled("", "END OF HEADER"),
    ]


def epoch_line_3(second, count, flag=0):
    return f"> 2024 03 05 00 {int(second // 60):02d}{second % 60:11.7f}  {flag}{count:3d}"


def epoch_3(second):
    """G07 on two bands and on one, and E11. Each value grows by one a second."""
    values = [21e6 + second, 110e6 + second, -1234.5, 45.25, 21e6 + 3 + second, 86e6 + second]
    return [
        epoch_line_3(second, 3),
        "G07" + "".join(map(field, values)),
        "G09" + "".join(map(field, [22e6 + second, 115e6 + second, None, None, None, None])),
        "E11" + field(25e6 + second) + field(98e6 + second),
    ]


def rinex_3(seconds=range(4), **header):
    return header_3(**header) + [line for second in seconds for line in epoch_3(second)]


def header_2(*extra, types="     6    C1    L1    P2    L2    S1    D1", system="M"):
    return [
        labelled(f"     2.11           OBSERVATION DATA    {system}", "RINEX VERSION / TYPE"),
        labelled("HILL", "MARKER NAME"),
        labelled(types, "# / TYPES OF OBSERV"),
        *extra,
        labelled("", "END OF HEADER"),
    ]


def epoch_2(second, satellites=13):
    """Enough satellites to continue the epoch line. Even ones have no Doppler, so their second line is blank."""
    names = "".join(f"G{prn:02d}" for prn in range(1, satellites + 1))
    lines = [f" 24  3  5  0  0{second:11.7f}  0{satellites:3d}{names[:36]}"]
    lines += [" " * 32 + names[36:]] if satellites > 12 else []
    for prn in range(1, satellites + 1):
        lines.append("".join(map(field, [2e7 + prn + second, 1e8 + prn, 2e7 + prn + 2, 8e7 + prn, 40.0])))
        lines.append(field(-100.0 * prn if prn % 2 else None))
    return lines


def rinex_2(seconds=range(4)):
    return header_2() + [line for second in seconds for line in epoch_2(second)]


def text_of(lines, end="\n"):
    return "".join(line + end for line in lines)


def save(path, content):
    """Write lines or bytes, and return the path."""
    path.write_bytes(content if isinstance(content, bytes) else text_of(content).encode())
    return path


def names_of(epoch):
    """Each row's satellite and signal code, such as "G07 1C"."""
    pairs = zip(epoch.satellite.tolist(), epoch.signal.tolist(), strict=True)
    return [f"{signals.satellite_name(each)} {signals.signal_code(each >> 6, signal)}" for each, signal in pairs]


def everything_in(*paths):
    """All that is read from these files, in a form that `==` compares."""
    return [(epoch.time_ns, [column.tobytes() for column in epoch.columns()]) for epoch in read_observations(paths)]


def made_epoch(time_s, rows):
    """An epoch from {"G07 1C": {"code_m": ...}}. What a row leaves out is missing."""
    satellite = [signals.satellite_id("GRECJ".index(name[0]), int(name[1:3])) for name in rows]
    signal = [signals.signal_id("GRECJ".index(name[0]), name[4:]) for name in rows]
    values = [
        np.array([row.get(key, np.nan) for row in rows.values()], float)
        for key in ("code_m", "phase_cycles", "doppler_hz", "cn0_dbhz")
    ]
    flags = [np.array([row.get(key, False) for row in rows.values()], bool) for key in ("slip", "half_cycle")]
    return ObservationEpoch(
        START_NS + round(time_s * 1e9), np.array(satellite, int), np.array(signal, int), *values, *flags
    )


def msm_stream(seconds, station_id=0, satellites=6, codes=("1C", "2W")):
    """MSM7 of some GPS satellites that stand still, with no date and no position."""
    carriers_hz = {"1C": 1575.42e6, "2W": 1227.6e6}
    rows = {
        f"G{prn:02d} {code}": {"code_m": 2e7 + prn, "phase_cycles": (2e7 + prn) * carriers_hz[code] / LIGHT_MPS}
        for prn in range(1, satellites + 1)
        for code in codes
    }
    return b"".join(data for _, data in Encoder(station_id).epochs(made_epoch(second, rows) for second in seconds))


def recording_with(*records):
    """A board's recording of these (kind, payload) records, laid out as docs/reference/recordings.md says."""
    framed = [kind.encode() + len(payload).to_bytes(2, "little") + payload for kind, payload in records]
    return b"LANEFIX\x1a\x01" + b"".join(record + zlib.crc32(record).to_bytes(4, "little") for record in framed)
