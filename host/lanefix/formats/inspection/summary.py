"""A Description as text for a terminal."""

import textwrap
from collections.abc import Iterator
from typing import Any

from lanefix.formats.inspection.description import Description, Role, Station
from lanefix.formats.text import printable

_LABEL_WIDTH = 13
_TEXT_WIDTH = 100
_Rows = Iterator[tuple[str, str]]


def summary_lines(description: Description) -> Iterator[str]:
    """The lines that `lanefix inspect` prints."""
    for label, text in _rows(description):
        lines = textwrap.wrap(printable(text), _TEXT_WIDTH, break_long_words=False, break_on_hyphens=False)
        for at, line in enumerate(lines):
            yield f"{'' if at else label:{_LABEL_WIDTH}}{line}"
    for part in description.parts:
        yield ""
        yield from summary_lines(part)


def _rows(facts: Description) -> _Rows:
    yield "File", facts.file
    yield "Format", ", in ".join([facts.format, *reversed(facts.packing)]).replace("in decimal", "with decimal")
    if facts.recording:
        yield from _recording_rows(facts.recording)
    if facts.epochs:
        yield from _time_rows(facts)
    for name, system in facts.systems.items():
        signals, slips = " ".join(system.signals), f"{_count(system.slips, 'slip')} in {_count(system.phases, 'phase')}"
        yield name, f"{_count(len(system.satellites), 'satellite')}; {signals}; {slips}"
    if facts.station:
        yield from _station_rows(facts.station)
    if (orbits := facts.ephemerides).count:
        satellites = ", ".join(f"{count} {name}" for name, count in orbits.satellites.items())
        span = f"; {orbits.first} to {orbits.last}" if orbits.first else ""
        yield "Ephemerides", f"{orbits.count}, for {satellites} satellites{span}"
    by_protocol: dict[str, list[str]] = {}
    for name, count in facts.messages.items():
        protocol, _, message = name.partition(" ")
        by_protocol.setdefault(protocol, []).append(f"{message}:{count}")
    yield from ((protocol, " ".join(counts)) for protocol, counts in by_protocol.items())
    if facts.messages:
        damage = (
            f"{_count(facts.damaged_frames, 'bad checksum')}, {_count(facts.rejected_messages, 'unusable message')}"
        )
        yield "Damage", f"{damage}, {_count(facts.skipped_bytes, 'byte')} outside frames"
    for at, (what, count) in enumerate(facts.left_out.items()):
        yield "" if at else "Left out", f"{what}: {count}"
    yield from (("Warning", warning) for warning in facts.warnings)
    for name, role in facts.roles.items():
        if name == "base" and not role.serves and role == facts.roles["rover"]:
            role = Role(False)
        yield (
            f"As {name.replace('navigation', 'nav')}",
            ("yes" if role.serves else "no") + (role.note and f": {role.note}"),
        )


def _time_rows(facts: Description) -> _Rows:
    interval_s = facts.interval_s
    rate = "" if not interval_s else f", at {1 / interval_s:.3g} Hz" if interval_s <= 1 else f", every {interval_s:g} s"
    yield "Epochs", f"{facts.epochs}{rate}"
    if facts.first:
        yield "GPS time", f"{facts.first} to {facts.last}"
    if facts.gaps:
        longest = max(facts.gaps, key=lambda gap: gap.seconds)
        missing = f"{facts.gap_count}, with {_count(facts.missing_epochs, 'epoch')} missing"
        yield "Gaps", f"{missing}; the longest is {longest.seconds:g} s after {longest.after}"
    elif interval_s:
        yield "Gaps", "none"


def _station_rows(station: Station) -> _Rows:
    yield from (("Station", station.name), ("Receiver", station.receiver), ("Antenna", station.antenna))
    if station.ecef and station.geodetic:
        yield "Position", "{:.4f},{:.4f},{:.4f}".format(*station.ecef) + " (antenna reference point)"
        yield (
            "",
            "{:.9f},{:.9f},{:.4f}".format(*station.geodetic) + " (latitude, longitude, height above the ellipsoid)",
        )


def _recording_rows(facts: dict[str, Any]) -> _Rows:
    yield "Board", ", ".join(f"{key} {facts[key]}" for key in ("board", "firmware", "runtime") if key in facts)
    counts = f"{_count(facts['board_solutions'], 'solution')}, {_count(facts['dropped_epochs'], 'epoch')} dropped"
    yield (
        "Recorded",
        f"{counts}, {_count(len(facts['marks']), 'mark')}, {_count(facts['skipped_bytes'], 'byte')} damaged",
    )
    yield from (("Note", note) for note in facts["notes"])


def _count(count: int, noun: str) -> str:
    return f"{count} {noun}" + "s" * (count != 1)
