"""Header records of RINEX 3.04."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence

from lanefix.formats.observations import GLONASS_BIAS_CODES, Site
from lanefix.gnss import times
from lanefix_models import signals
from lanefix_rover import __version__

END = " " * 60 + "END OF HEADER"

_TYPES_IN_LINE, _SLOTS_IN_LINE = 13, 8


def record(text: str, label: str) -> str:
    """One line. RINEX is ASCII, and its label has to stay in its columns."""
    return "".join(one if " " <= one <= "~" else "?" for one in text[:60]).ljust(60) + label


def text_of(lines: Sequence[str]) -> bytes:
    """Lines as they are stored."""
    return "".join(line + "\n" for line in lines).encode("ascii")


def calendar(time_ns: int) -> tuple[int, int, int, int, int, float]:
    """The year, month, day, hour, minute and second, to RINEX's 100 ns."""
    minutes, rest = divmod((time_ns + 50) // 100, 600_000_000)
    moment = times.to_datetime(60 * minutes * times.SECOND_NS)
    return moment.year, moment.month, moment.day, moment.hour, moment.minute, rest / 1e7


def opening(kind: str) -> list[str]:
    """The first two lines of a file of mixed systems."""
    now = dt.datetime.now(dt.UTC).strftime("%Y%m%d %H%M%S UTC")
    return [
        record(f"{'3.04':>9}{'':11}{kind:20}M: Mixed", "RINEX VERSION / TYPE"),
        record(f"{'Lanefix ' + __version__:20}{'':20}{now}", "PGM / RUN BY / DATE"),
    ]


def marker(site: Site) -> list[str]:
    """The lines that a new set-up repeats."""
    east_m, north_m, up_m = site.antenna_delta_enu_m
    return [
        record(site.name, "MARKER NAME"),
        record(f"{'':20}{site.antenna:20.20}", "ANT # / TYPE"),
        record("{:14.4f}{:14.4f}{:14.4f}".format(*site.marker_ecef_m or (0, 0, 0)), "APPROX POSITION XYZ"),
        record(f"{up_m:14.4f}{east_m:14.4f}{north_m:14.4f}", "ANTENNA: DELTA H/E/N"),
    ]


def observation_header(
    site: Site, types: Mapping[int, Sequence[str]], span_ns: tuple[int, int], interval_s: float | None
) -> list[str]:
    """`types` are by system."""
    name, *others = marker(site)
    lines = [*opening("OBSERVATION DATA"), name, record("", "OBSERVER / AGENCY")]
    lines += [record(f"{'':20}{site.receiver:20.20}", "REC # / TYPE / VERS"), *others]
    for system, names in types.items():
        head = f"{signals.SYSTEM_LETTERS[system]}  {len(names):3d}"
        lines += _listed(head, [f" {name}" for name in names], _TYPES_IN_LINE, "SYS / # / OBS TYPES")
    lines.append(record("DBHZ", "SIGNAL STRENGTH UNIT"))
    if interval_s:
        lines.append(record(f"{interval_s:10.3f}", "INTERVAL"))
    for time_ns, which in zip(span_ns, ("FIRST", "LAST"), strict=True):
        lines.append(
            record("{:6d}{:6d}{:6d}{:6d}{:6d}{:13.7f}     GPS".format(*calendar(time_ns)), f"TIME OF {which} OBS")
        )
    # A system with no signal named says that any shift which the receiver applied is not known.
    lines += [record(signals.SYSTEM_LETTERS[system], "SYS / PHASE SHIFT") for system in types]
    channels = sorted(site.glonass_channels.items()) if signals.GLONASS in types else []
    slots = [f"{signals.satellite_name(satellite)} {channel:2d} " for satellite, channel in channels]
    lines += _listed(f"{len(slots):3d} ", slots, _SLOTS_IN_LINE, "GLONASS SLOT / FRQ #")
    known_m = site.glonass_biases_m
    biases = "".join(f" C{code} {known_m[code]:8.3f}" if code in known_m else " " * 13 for code in GLONASS_BIAS_CODES)
    return [*lines, record(biases, "GLONASS COD/PHS/BIS"), END]


def _listed(head: str, items: Sequence[str], in_line: int, label: str) -> Iterator[str]:
    for at in range(0, max(len(items), 1), in_line):
        yield record((" " * len(head) if at else head) + "".join(items[at : at + in_line]), label)
