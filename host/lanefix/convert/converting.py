"""From the files that are named to those that are asked for."""

import datetime as dt
import math
import os
from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain, islice
from pathlib import Path

from lanefix import notices
from lanefix.convert.outputs import Format, Output
from lanefix.convert.rinex_navigation import navigation_file
from lanefix.convert.rinex_observations import ObservationFile
from lanefix.convert.selection import Selection
from lanefix.errors import InputError
from lanefix.formats import ObservationEpoch, Observations, read_ephemerides, read_observations
from lanefix.formats.atomic import StrPath, check_output, paths_of
from lanefix.formats.coordinates import displaced
from lanefix.formats.files import Kind, contents_of
from lanefix.formats.observations import MESSAGE, LeftOut, Setup, Site, left_out_of, setups_of
from lanefix.formats.reading import ephemerides_of, part_of, read_events
from lanefix.formats.setups import SAME_MARKER_M, is_elsewhere
from lanefix.gnss import times
from lanefix.gnss.times import TAG_SLACK_NS
from lanefix.options import checked_span, checked_systems
from lanefix_models import signals
from lanefix_rover.app.base.description import padded_antenna

_SAMPLED_EPOCHS = 10
_TALLEST_M = 1000.0
_LONGEST_NAMES = {"marker": 60, "antenna": 20}


def convert(
    files: StrPath | Iterable[StrPath],
    outputs: StrPath | Iterable[StrPath],
    *,
    interval_s: float | None = None,
    start: dt.datetime | None = None,
    end: dt.datetime | None = None,
    systems: str = signals.SYSTEM_LETTERS,
    marker: str | None = None,
    antenna: str | None = None,
    height_m: float | None = None,
    date: dt.date | None = None,
) -> list[str]:
    """Write one receiver's files in the formats that the outputs' extensions name, and return a line on each.

    `start` and `end` are in GPS time. With `interval_s`, only epochs at its multiples are kept, and they are tagged
    with exactly those times. `marker`, `antenna` and its `height_m` override what the files say. What is left out is
    logged as a warning. Raises InputError.
    """
    paths, targets = paths_of(files), [Output.named(path) for path in paths_of(outputs)]
    if not (paths and targets):
        raise InputError("name at least one file to read, and one to write")
    for at, target in enumerate(targets):
        check_output(target.path, paths)
        if os.path.realpath(target.path) in (os.path.realpath(other.path) for other in targets[:at]):
            raise InputError(f"{target.path}: is named twice")
    _check_header(marker, antenna, height_m)
    job = _Job(paths, date, _selection(interval_s, start, end, systems), (marker, antenna, height_m))
    for target in targets:  # so that none is written if one cannot be
        job.check(target)
    lines = [f"{target.path}: {job.write(target)}" for target in targets]
    job.tell_left_out(targets)
    return lines


class _Job:
    """Reads each kind of thing only if an output needs it."""

    def __init__(
        self,
        paths: Sequence[Path],
        date: dt.date | None,
        selection: Selection,
        header: tuple[str | None, str | None, float | None],
    ) -> None:
        self._paths, self._date, self._selection, self._header = paths, date, selection, header
        self._name = str(paths[0]) + (f" and {len(paths) - 1} more" if paths[1:] else "")
        self._count = self._first_ns = self._last_ns = 0

    @cached_property
    def observed_paths(self) -> list[Path]:
        """The files that have observations. Each of the others has ephemerides."""
        has = [any(part_of(path, index, self._date) for index in range(len(contents_of(path)))) for path in self._paths]
        for path, is_observed in zip(self._paths, has, strict=True):
            if not (is_observed or read_ephemerides(path, self._date)):
                read_observations(path, self._date)  # which knows the cause
        return [path for path, is_observed in zip(self._paths, has, strict=True) if is_observed]

    @cached_property
    def observations(self) -> Observations:
        return read_observations(self.observed_paths or self._paths, self._date)

    @cached_property
    def ephemerides(self) -> list["array[int]"]:
        return read_ephemerides(self._paths, self._date)

    @cached_property
    def events_ns(self) -> list[int]:
        return [mark for mark in read_events(self.observed_paths, self._date) if self._selection.span.covers(mark, 0)]

    def check(self, target: Output) -> None:
        """Refuse an output that would be empty."""
        if target.format is Format.NAVIGATION or target.format is Format.RTCM and not self.observed_paths:
            if not self._selection.ephemerides(self.ephemerides):
                cause = (
                    "none of its ephemerides is of those systems and times"
                    if self.ephemerides
                    else "has no ephemerides"
                )
                raise InputError(f"{self._name}: {cause}, so {target.path} would be empty")
        elif next(self._selected(), None) is None:
            span_ns = [epoch.time_ns for epoch in islice(self.observations, 1)] * 2
            for epoch in self.observations:
                span_ns[1] = epoch.time_ns
            span = "{} to {}".format(*map(times.iso, span_ns))
            raise InputError(f"{self._name}: none of its epochs ({span}) is of that time, interval and systems")

    def write(self, target: Output) -> str:
        """Returns what the file holds."""
        if target.format is Format.NAVIGATION:
            records = self._selection.ephemerides(self.ephemerides)
            target.write(navigation_file(records))
            return f"{len(records)} ephemerides"
        if target.format is Format.RTCM:
            return self._write_rtcm(target)
        file = ObservationFile(self._counted(), self._for_rinex(self._setups()), self.events_ns)
        target.write(file)
        _warn(target.path, {"values that are too large for RINEX": file.misfits})
        return self._epochs_text() + f", and {len(self.events_ns)} event marks" * bool(self.events_ns)

    def tell_left_out(self, targets: Sequence[Output]) -> None:
        """Warn of what the inputs have that no output can."""
        formats = {target.format for target in targets}
        if formats != {Format.NAVIGATION} and self.observed_paths:
            _warn(self._name, left_out_of(self.observations))
        for path in self._paths if formats & {Format.NAVIGATION, Format.RTCM} else ():
            for content in contents_of(path):
                if content.kind is Kind.RINEX_NAVIGATION:
                    ephemerides_of(content, self._date, left_out := LeftOut())
                    _warn(content.name, left_out)

    def _write_rtcm(self, target: Output) -> str:
        from lanefix.convert.rtcm import RtcmFile  # which brings in all of `replay`

        records = self._selection.ephemerides(self.ephemerides)
        file = RtcmFile(self._counted(), self._setups(), records) if self.observed_paths else RtcmFile((), (), records)
        target.write(file)
        lacks = {
            "ephemerides that no message can hold": file.misfits,
            "event marks, which RTCM 3 lacks": len(self.events_ns),
        }
        _warn(target.path, lacks)
        return f"{self._epochs_text()}, and " * bool(self.observed_paths) + f"{len(records) - file.misfits} ephemerides"

    def _selected(self) -> Iterator[ObservationEpoch]:
        return self._selection.epochs(self.observations, self.observations.site.glonass_channels)

    def _counted(self) -> Iterator[ObservationEpoch]:
        self._count = 0
        for epoch in self._selected():
            self._first_ns = self._first_ns if self._count else epoch.time_ns
            self._count, self._last_ns = self._count + 1, epoch.time_ns
            yield epoch

    def _epochs_text(self) -> str:
        return f"{self._count} epochs, {times.iso(self._first_ns)} to {times.iso(self._last_ns)} GPS time"

    def _setups(self) -> list[Setup]:
        """The one in force at the first epoch that is kept, and those after it, with the user's facts."""
        slack_ns = min(TAG_SLACK_NS, self._selection.interval_ns // 2)  # by which a tag may be moved
        first_ns, setups = next(self._selected()).time_ns + slack_ns, setups_of(self.observations)
        opening = [setups[0], *(one for one in setups if one.start_ns <= first_ns)][-1]
        opening = replace(opening, site=replace(opening.site, glonass_channels=setups[0].site.glonass_channels))
        later = (one for one in setups[1:] if one.start_ns > first_ns and self._selection.span.covers(one.start_ns))
        return [replace(one, start_ns=one.start_ns - slack_ns, site=self._site(one)) for one in chain([opening], later)]

    def _site(self, setup: Setup) -> Site:
        (marker, antenna, height_m), site = self._header, setup.site
        site = replace(site, name=marker or site.name, antenna=padded_antenna(antenna) if antenna else site.antenna)
        if height_m is not None:
            if setup.origin == MESSAGE and site.antenna_ecef_m:  # a stream states the antenna, and RINEX the marker
                site = replace(site, marker_ecef_m=displaced(site.antenna_ecef_m, (0, 0, -height_m)))
            site = replace(site, antenna_delta_enu_m=(*site.antenna_delta_enu_m[:2], height_m))
        return site

    def _for_rinex(self, setups: list[Setup]) -> list[Setup]:
        """A header has to name a marker, and services want a position to start from. It is only approximate."""
        stated, setups = setups, setups[:1]
        for setup in stated[1:]:  # some rovers state their latest position as a base would
            is_alike = len({(one.antenna, one.antenna_delta_enu_m) for one in (setup.site, setups[-1].site)}) == 1
            if setup.origin != MESSAGE or not is_alike or is_elsewhere(setups[-1], setup):
                setups.append(setup)
        _warn(self._name, {f"changes of the stated position by under {SAME_MARKER_M:g} m": len(stated) - len(setups)})
        site = replace(setups[0].site, name=setups[0].site.name or self.observed_paths[0].name.partition(".")[0])
        if not site.marker_ecef_m and self.ephemerides:
            from lanefix.gnss.geometry import point_position
            from lanefix.gnss.orbits import Orbits

            found_m = point_position(islice(self.observations, _SAMPLED_EPOCHS), Orbits(self.ephemerides))
            site.marker_ecef_m = None if found_m is None else (found_m[0], found_m[1], found_m[2])
        return [replace(setups[0], site=site), *setups[1:]]


def _selection(interval_s: float | None, start: dt.datetime | None, end: dt.datetime | None, systems: str) -> Selection:
    if interval_s is not None and not 0.001 <= interval_s <= 86_400:
        raise InputError(f"the interval must be from 0.001 to 86400 s, not {interval_s:g}")
    return Selection(checked_systems(systems), round(1e6 * (interval_s or 0)) * 1000, checked_span(start, end))


def _check_header(marker: str | None, antenna: str | None, height_m: float | None) -> None:
    for what, text in {"marker": marker, "antenna": antenna and padded_antenna(antenna)}.items():
        if text and (len(text) > _LONGEST_NAMES[what] or not (text.isascii() and text.isprintable())):
            raise InputError(
                f"the {what} must be at most {_LONGEST_NAMES[what]} characters of plain ASCII, as RINEX is"
            )
    if height_m is not None and not (math.isfinite(height_m) and abs(height_m) <= _TALLEST_M):
        raise InputError(f"the antenna's height must be within {_TALLEST_M:g} m, not {height_m:g}")


def _warn(name: StrPath, counts: dict[str, int]) -> None:
    if listed := "; ".join(f"{count} {what}" for what, count in counts.items() if count):
        notices.warn(f"{name}: left out: {listed}")
