"""From a file to its Description, by the same readers that a replay uses."""

import datetime as dt
import os
import re
from array import array
from collections import Counter
from collections.abc import Sequence
from functools import partial

from lanefix.errors import InputError
from lanefix.formats import reading
from lanefix.formats.atomic import StrPath
from lanefix.formats.coordinates import geodetic
from lanefix.formats.files import Content, Kind, contents_of
from lanefix.formats.inspection.census import Census
from lanefix.formats.inspection.description import Description, Ephemerides, Role, Station
from lanefix.formats.observations import LeftOut, Site
from lanefix.formats.rinex.header import read_header
from lanefix.formats.setups import changes
from lanefix.formats.streams import causes
from lanefix.formats.streams.scan import Scan, recording_of, scan
from lanefix.gnss import times
from lanefix_models import ephemeris as eph
from lanefix_models import gpstime, signals

_LEAST_SATELLITES = 5  # four double differences: three for the position, and one to check it
_WEEKDAYS = ("Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday")
_PROTOCOLS = {"RTCM": "RTCM 3", "UBX": "UBX", "NMEA": "NMEA"}
_RAW_DATA = re.compile(r"UBX RXM-.*|RTCM 1\d\d\d")
_NEEDS_DATE = "needs --date, unless another file of the run tells it"


def inspect(path: StrPath, date: dt.date | None = None) -> Description:
    """Read a file whole and describe it. `date` serves a stream that tells none.

    Raises InputError for a file that is not GNSS data, or whose observations are all of a kind that cannot be used.
    """
    contents = contents_of(path)
    if len(contents) == 1:
        return _describe(path, 0, date)[0]
    archive = Description(os.fspath(path), "zip archive")
    times_ms: set[int] = set()
    for index in range(len(contents)):
        try:
            part, census = _describe(path, index, date)
        except InputError as error:
            archive.warnings.append(str(error))
        else:
            archive.parts.append(part)
            times_ms.update(census.times_ms)
    if not archive.parts:
        raise InputError(archive.warnings[0])
    archive.epochs = len(times_ms)
    for role in archive.parts[0].roles:
        archive.roles[role] = max((part.roles[role] for part in archive.parts), key=lambda each: each.serves)
    return archive


def _describe(path: StrPath, index: int, date: dt.date | None, corrections: bool = False) -> tuple[Description, Census]:
    content = contents_of(path)[index]
    scanned = scan(content, date, corrections) if content.kind in reading.STREAM_KINDS else None
    part = reading.part_of(path, index, date, corrections)
    gives_nothing = content.kind is Kind.STREAM and not (part or (scanned and scanned.ephemerides))
    if scanned and gives_nothing and (cause := causes.why_unreadable(content, scanned)):
        raise content.error(cause)
    description = Description(content.name, _format_of(content, scanned, corrections), packing=list(content.layers))
    census = Census(part.read_epochs(part.site) if part else ())
    dated = scanned.dated if scanned else True
    census.fill(description, partial(_spell, dated=dated))
    description.station = _station(part.site if part else scanned.site if scanned else Site())
    left_out = part.left_out if part else LeftOut(scanned.left_out() if scanned else {})
    records, has_era = reading.ephemerides_of(content, date, left_out)
    if not corrections:
        description.ephemerides = _ephemerides(records, has_era)
    own = [text for text in content.warnings if text.startswith(reading.IN_CORRECTIONS) == corrections]
    description.warnings, description.left_out = (
        own + (changes(part.setups, partial(_spell, dated=dated)) if part else []),
        dict(left_out),
    )
    if scanned:
        _add_frames(description, scanned)
    no_epochs = "" if part else reading.why_no_observations(content, date, corrections)
    description.roles = _observer_roles(description, census, no_epochs, dated)
    description.roles["navigation"] = _navigation_role(description, has_era)
    if content.kind is Kind.RECORDING and not corrections:
        _add_recording(description, content, _describe(path, index, date, corrections=True)[0])
    return description, census


def _format_of(content: Content, scanned: Scan | None, corrections: bool) -> str:
    if content.kind in (Kind.RINEX_OBSERVATION, Kind.RINEX_NAVIGATION):
        return content.kind.replace("RINEX", f"RINEX {read_header(content, content.lines()).version:.2f}")
    if scanned is None:
        return content.product
    if content.kind is Kind.RECORDING and not corrections:
        return str(content.kind)
    names = sorted(scanned.messages, key=lambda name: (not _RAW_DATA.fullmatch(name), name.startswith("NMEA"), name))
    protocols = dict.fromkeys(_PROTOCOLS.get(name.split()[0]) for name in names)  # the one with the raw data first
    return " + ".join(filter(None, protocols)) or "no frames"


def _spell(time_ms: int, dated: bool) -> str:
    text = times.iso(time_ms * times.MILLISECOND_NS)
    return text if dated else f"{_WEEKDAYS[time_ms // gpstime.DAY_MS % 7]} {text.partition('T')[2]}"


def _station(site: Site) -> Station | None:
    ecef_m = site.antenna_ecef_m
    if ecef_m:
        ecef_m = (round(ecef_m[0], 4), round(ecef_m[1], 4), round(ecef_m[2], 4))
    elif not (site.name or site.receiver or site.antenna):
        return None
    place = geodetic(ecef_m) if ecef_m else None
    return Station(site.name, site.receiver, site.antenna, ecef_m, place, site.antenna_delta_enu_m[2])


def _ephemerides(records: Sequence["array[int]"], has_era: bool) -> Ephemerides:
    systems = Counter(signals.system_of(satellite) for satellite in sorted({r[eph.SATELLITE] for r in records}))
    satellites = {signals.SYSTEM_NAMES[system]: count for system, count in systems.items()}
    found = Ephemerides(len({record.tobytes() for record in records}), satellites)
    if records and has_era:
        times_ns = [record[eph.WEEK] * times.WEEK_NS + record[eph.TOE_S] * times.SECOND_NS for record in records]
        found.first, found.last = times.iso(min(times_ns)), times.iso(max(times_ns))
    return found


def _add_frames(description: Description, scanned: Scan) -> None:
    decoder = scanned.decoder
    description.messages = dict(sorted(scanned.messages.items()))
    description.damaged_frames, description.rejected_messages = decoder.bad_checksums, decoder.rejected
    description.skipped_bytes = decoder.skipped_bytes
    description.epochs += scanned.unread_epochs


def _observer_roles(description: Description, census: Census, no_epochs: str, dated: bool) -> dict[str, Role]:
    if no_epochs or census.most_satellites < _LEAST_SATELLITES:
        cause = no_epochs or f"has no epoch with phase and pseudorange from {_LEAST_SATELLITES} satellites"
        return {"rover": Role(False, cause), "base": Role(False, cause)}
    notes = [] if dated else [_NEEDS_DATE]
    if census.most_bands < 2:
        notes.append("has one band only, so fixes will be slow")
    if not (description.station and description.station.ecef):
        position = ["needs --base-ecef"]
    else:
        position = [] if description.messages else ["a header's position may be metres off, so prefer --base-ecef"]
    return {"rover": Role(True, "; ".join(notes)), "base": Role(True, "; ".join(position + notes))}


def _navigation_role(description: Description, has_era: bool) -> Role:
    if description.ephemerides.count:
        return Role(True, "" if has_era else "needs --date")
    if "UBX RXM-SFRBX" in description.messages:
        return Role(False, "has no whole ephemeris; log UBX-RXM-SFRBX for a minute or more")
    return Role(False, "has no ephemerides")


def _add_recording(description: Description, content: Content, corrections: Description) -> None:
    recording = recording_of(content)
    description.recording = recording.describe()
    description.roles["base"] = Role(False, "is replayed as the rover, and brings its own corrections")
    if not corrections.epochs and description.roles["rover"].serves:
        description.roles["rover"].note = "holds no corrections, so needs --base"
    corrections.file, corrections.roles, corrections.packing = f"{content.name} (corrections)", {}, []
    description.parts.append(corrections)
