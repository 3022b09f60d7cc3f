"""From file names to a checked dataset."""

import datetime as dt
import logging
import statistics
import tempfile
import weakref
from array import array
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from shutil import rmtree

from lanefix import notices
from lanefix.errors import InputError
from lanefix.formats import read_ephemerides, read_observations
from lanefix.formats.atomic import paths_of
from lanefix.formats.coordinates import Vector, raised, to_01mm, to_metres
from lanefix.formats.files import SP3, Kind, contents_of
from lanefix.formats.observations import setups_of
from lanefix.formats.products import read_sp3
from lanefix.formats.recording import Recording, read_recording
from lanefix.gnss import times
from lanefix.replay import checks
from lanefix.replay.antennas import apply_antennas
from lanefix.replay.base_changes import first_setup
from lanefix.replay.choices import apply_choices, chosen_part
from lanefix.replay.dataset import Dataset, Inputs
from lanefix.replay.sources import EncodedSource, NoBase, Source, StreamSource
from lanefix.replay.stream_index import StreamIndex
from lanefix_models import ephemeris, gpstime
from lanefix_rover.options import Options


def load(inputs: Inputs | Dataset, *, needs_base: bool = True) -> Dataset:
    """Read and check the inputs, unless that has been done. Raises InputError for any that cannot give a fix.

    Without `needs_base`, or with a second antenna, a rover needs no base. Its positions are then standalone.
    """
    if isinstance(inputs, Dataset):
        return inputs
    with _warnings_held(), notices.collected([]) as warnings:
        dataset = _load(inputs, needs_base)
    dataset._warnings = warnings
    return dataset


@contextmanager
def _warnings_held() -> Iterator[None]:
    """Give warnings only if the block succeeds. A refusal stays one line, and takes in the first: it may be why."""
    log, held = logging.getLogger("lanefix"), list[logging.LogRecord]()
    log.addFilter(held.append)  # type: ignore[arg-type]  # it returns None, which holds the record back
    try:
        yield
    except InputError as error:
        if held and held[0].getMessage().rpartition(": ")[2] not in str(error):
            raise InputError(f"{error} ({held[0].getMessage()})") from None
        raise
    finally:
        log.removeFilter(held.append)  # type: ignore[arg-type]
    for record in held:
        log.handle(record)


def _load(inputs: Inputs, needs_base: bool) -> Dataset:
    rover_paths, base_paths, nav_paths = paths_of(inputs.rover), paths_of(inputs.base), paths_of(inputs.nav)
    if not rover_paths:
        raise InputError("no rover file was given")
    recording = _recording_in(rover_paths)
    for path in base_paths:
        if not recording and contents_of(path) and any(path.samefile(other) for other in rover_paths):
            raise InputError(f"{path}: is named as both the rover and the base")
    options = _options(inputs, recording)
    second = _second_source(inputs, recording, options)
    needs_base = needs_base and not second
    precise_paths = [path for path in nav_paths if any(one.product == SP3 for one in contents_of(path))]
    if recording:
        rover, base = _recorded_sources(recording, base_paths, inputs.date, options.week_hint)
    elif base_paths:
        rover, base = (
            _source(paths, _name(paths), inputs.date, options.week_hint) for paths in (rover_paths, base_paths)
        )
    else:
        base = NoBase(_name(rover_paths))
        rover = base if needs_base else _source(rover_paths, base.name, inputs.date, options.week_hint)
    if isinstance(base, NoBase) and (needs_base or inputs.base_ecef_m or inputs.antex or inputs.base_height_m):
        lack = "has no raw measurements from the corrections" if recording else "needs a base"
        raise InputError(f"{base.name}: {lack}; name the base's file with --base")
    filed = [record for path in nav_paths if path not in precise_paths for record in _nav_records(path, inputs.date)]
    filed += recording.carried_ephemerides() if recording else []
    precise = read_sp3(precise_paths) if precise_paths else None
    date = inputs.date or (precise.middle_day if precise else None)
    seconds = [second] if second else []
    _date_streams((rover, base, *seconds), filed + _stray_ephemerides(rover, base, *seconds), date)
    second = second.settled() if isinstance(second, StreamSource) else second
    rover, base = (one.settled() if isinstance(one, StreamSource) else one for one in (rover, base))
    whole, rover = rover, chosen_part(rover, inputs)
    filed += _stray_ephemerides(rover, base, *filter(None, [second]))
    has_base = not isinstance(base, NoBase)
    for other, role in ((second, "the second antenna"), (base if has_base else None, "the base")):
        if other:
            checks.check_distinct(whole, other, role)
            checks.check_common_time(rover, other)
            checks.check_common_band(rover, other)
    if inputs.base_ecef_m:
        options.base_ecef_01mm = to_01mm(inputs.base_ecef_m)
    elif base_paths:
        options.base_ecef_01mm = None  # what the board was told belongs to the base that it had
    if base_paths:
        options.base_antenna_01mm = None
    options.restart_every_s = inputs.restart_every_s or options.restart_every_s
    is_changed = (
        base_paths or nav_paths or paths_of(inputs.second_antenna) or rover is not whole or inputs.base_height_m
    )
    own_run = None if is_changed else recording
    if not own_run:
        options.week_hint = rover.first_ms // gpstime.WEEK_MS
    position_m = (0.0, 0.0, 0.0)
    if has_base:
        position_m = _base_position(base, rover.first_ms, options, None if base_paths else recording)
        position_m = raised(position_m, inputs.base_height_m)
        options.base_ecef_01mm = options.base_ecef_01mm and to_01mm(position_m)
    dataset = Dataset(inputs, rover, base, filed, position_m, options, own_run, _precise=precise, second_source=second)
    checks.check_ephemerides(dataset, _name(nav_paths) if nav_paths else "")
    if has_base:
        checks.check_base_position(dataset)
    checks.check_code_offsets(dataset)
    apply_antennas(dataset)
    return dataset


def _options(inputs: Inputs, recording: Recording | None) -> Options:
    """The user's choices, over the defaults or over what a recording's board had."""
    options = recording.options() if recording else Options()
    if recording:
        last = recording.last_options()
        options.rover_antenna_01mm, options.base_antenna_01mm = last.rover_antenna_01mm, last.base_antenna_01mm
    if inputs.date:
        options.week_hint = times.week_of(inputs.date)
    apply_choices(inputs, options)
    return options


def _stray_ephemerides(*sources: Source) -> list["array[int]"]:
    return [record for one in sources if isinstance(one, EncodedSource) for record in one.stray_ephemerides()]


def _name(paths: Sequence[Path]) -> str:
    return str(paths[0]) + (f" and {len(paths) - 1} more" if len(paths) > 1 else "")


def _recording_in(paths: Sequence[Path]) -> Recording | None:
    contents = [content for path in paths for content in contents_of(path)]
    for content in contents:
        if content.kind is Kind.RECORDING:
            if len(contents) > 1:
                raise content.error("is a board's recording; replay it with no other rover file")
            return read_recording(paths[0], content.read(0, content.size) if content.layers else None)
    return None


def dated_source(paths: Sequence[Path], date: dt.date | None) -> Source:
    """One receiver's files by themselves. Raises InputError."""
    source = _source(paths, _name(paths), date, times.week_of(date) if date else -1)
    _date_streams([source], [], date)
    return source.settled() if isinstance(source, StreamSource) else source


def _source(paths: Sequence[Path], name: str, date: dt.date | None, week_hint: int) -> Source:
    contents = [content for path in paths for content in contents_of(path)]
    if any(content.kind is not Kind.STREAM for content in contents):
        return EncodedSource(name, paths, date)
    parts = [StreamIndex(content, week_hint) for content in contents]
    for path in paths:
        if not any(part.times_ms for part in parts if part.content in contents_of(path)):
            read_observations(path, date)  # which knows the cause
            raise InputError(f"{path}: has no raw measurements")
    return StreamSource(name, paths, date, [part for part in parts if part.times_ms])


def _second_source(inputs: Inputs, recording: Recording | None, options: Options) -> Source | None:
    """The files that are named, or else a recording's third stream. Turns the engine's option on for them."""
    if paths := paths_of(inputs.second_antenna):
        options.second_antenna = True
        return _source(paths, _name(paths), inputs.date, options.week_hint)
    if not options.second_antenna and (inputs.antenna_distance_m or inputs.heading_offset_deg):
        raise InputError("--antenna-distance and --heading-offset need a second antenna; name it with --second-antenna")
    if not (recording and options.second_antenna):
        return None
    return _recorded_stream(recording, "second receiver", recording.second_chunks(), inputs.date, options.week_hint)


def _recorded_sources(
    recording: Recording, base_paths: Sequence[Path], date: dt.date | None, week_hint: int
) -> tuple[Source, Source]:
    """The recording's receiver, and its corrections unless a base is named."""
    if not (rover := _recorded_stream(recording, "receiver", recording.receiver_chunks(), date, week_hint)):
        raise InputError(f"{recording.path}: has no raw measurements from the receiver")
    if base_paths:
        return rover, _source(base_paths, _name(base_paths), date, week_hint)
    base = _recorded_stream(recording, "corrections", recording.correction_chunks(), date, week_hint)
    return rover, base or NoBase(str(recording.path))


def _recorded_stream(
    recording: Recording, role: str, chunks: Iterable[bytes], date: dt.date | None, week_hint: int
) -> Source | None:
    """One of a recording's streams, as a file that lasts while the source does. None if it has no measurements."""
    path = Path(tempfile.mkdtemp(prefix="lanefix-"), role)
    weakref.finalize(recording, rmtree, path.parent, ignore_errors=True)
    with path.open("wb") as stream:
        stream.writelines(chunks)
    parts = [StreamIndex(content, week_hint) for content in (contents_of(path) if path.stat().st_size else ())]
    for part in parts:
        part.content.name = f"{recording.path} ({role})"
    if not parts or not parts[0].times_ms:
        return None
    source = StreamSource(f"{recording.path} ({role})", (path,), date, parts)
    source.origin = recording
    return source


def _nav_records(path: Path, date: dt.date | None) -> list["array[int]"]:
    if records := read_ephemerides(path, date):
        return records
    raise InputError(f"{path}: has no ephemerides, so it cannot serve as --nav")


def _date_streams(sources: Sequence[Source], filed: Sequence["array[int]"], date: dt.date | None) -> None:
    """Give a week to streams that tell none: from the other receiver, the user's date, or the navigation files."""
    parts = [part for source in sources if isinstance(source, StreamSource) for part in source.parts]
    undated = [part for part in parts if not part.dated]
    known_ms = [part.times_ms[0] for part in parts if part.dated]
    known_ms += [source.first_ms for source in sources if undated and isinstance(source, EncodedSource)]
    if date:
        known_ms.append(times.from_datetime(dt.datetime.combine(date, dt.time(12))) // times.MILLISECOND_NS)
    if undated and filed:
        references_ms = (r[ephemeris.WEEK] * gpstime.WEEK_MS + 1000 * r[ephemeris.TOE_S] for r in filed)
        known_ms.append(statistics.median_low(references_ms))
    for part in undated:
        if not known_ms:
            raise part.content.error("does not tell its date; give it with --date")
        part.date_near(known_ms[0])


def _base_position(base: Source, time_ms: int, options: Options, recording: Recording | None) -> Vector:
    if options.base_ecef_01mm:
        return to_metres(options.base_ecef_01mm)
    first = first_setup(base.observations, time_ms * times.MILLISECOND_NS, is_given=False)
    if stated_m := setups_of(base.observations)[first].site.antenna_ecef_m:
        return to_metres(to_01mm(stated_m))
    station = recording.carried_station() if recording else None
    if station is None:
        raise InputError(f"{base.name}: does not tell the base's position; give it with --base-ecef")
    return to_metres(station.ecef_01mm)
