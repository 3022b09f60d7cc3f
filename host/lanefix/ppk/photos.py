"""Which photograph belongs to which mark. A photograph is only ever read."""

import datetime as dt
import logging
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from lanefix import notices
from lanefix.errors import InputError
from lanefix.formats.atomic import StrPath
from lanefix.formats.mrk import Mark
from lanefix.gnss import times
from lanefix.ppk.alignment import Pairs, alignments

_SUFFIXES = (".jpg", ".jpeg", ".tif", ".tiff", ".dng", ".png", ".heic", ".nef", ".arw", ".cr2")
_DELAY_S = 0.35  # by which a camera's stamp may stray from its exposure, beyond its own resolution
_LEAST_MATCHED = 0.5  # of the photographs or the marks, whichever are fewer
_NAMED = 20
_COUNT = re.compile(r"^(?:DJI(?:_\d{8,})?|\d{3}_\d{4})_(\d{4})")  # as in DJI_20240101120000_0007_V and 100_0067_0007


class _Shot(NamedTuple):
    """One exposure, which may have been saved in several forms."""

    time_s: float  # on the camera's clock, counted as GPS time is
    stem: str
    names: list[str]


def match_photos(folder: StrPath, marks: Sequence[Mark], clock_s: float | None = None) -> dict[str, Mark]:
    """The mark of each photograph in a folder, by its file's name. Each missing or extra one gets a warning.

    The camera's clock may be any way off, since the pattern of the intervals tells which is which. `clock_s` is that
    clock less GPS time, to a second, for when the pattern is not enough. Raises InputError if the match is in doubt.
    """
    shots, marks = _shots(Path(folder)), sorted(marks, key=lambda mark: mark.time_ns)
    resolution_s = 0.0 if len({round(shot.time_s % 1, 3) for shot in shots}) > 1 else 1.0
    shots_s, marks_s = [shot.time_s + resolution_s / 2 for shot in shots], [mark.time_ns / 1e9 for mark in marks]
    found = alignments(shots_s, marks_s, _DELAY_S + resolution_s / 2, clock_s) if marks else []
    if not found or len(found[0][1]) < _LEAST_MATCHED * min(len(shots), len(marks)):
        raise InputError(f"{folder}: the times of its {len(shots)} photographs do not fit the {len(marks)} marks")
    if len(found) > 1 and len(counted := [one for one in found if _is_counted(one[1], shots, marks)]) != 1:
        rivals = " or ".join(f"{offset_s:.1f}" for offset_s, _ in found[:3])
        raise InputError(
            f"{folder}: its {len(shots)} photographs fit the {len(marks)} marks in more than one way, with the "
            f"camera's clock {rivals} s ahead of GPS time; give the right one with --camera-clock"
        )
    pairs = dict((counted if len(found) > 1 else found)[0][1])
    extra = [name for at, shot in enumerate(shots) if at not in pairs for name in shot.names]
    warn_of(folder, "photographs with no mark", extra)
    missing = sorted(set(range(len(marks))) - set(pairs.values()))
    warn_of(folder, "marks with no photograph", [f"mark {at + 1} at {times.iso(marks[at].time_ns)}" for at in missing])
    return {name: marks[mark] for shot, mark in pairs.items() for name in shots[shot].names}


def warn_of(path: StrPath, what: str, names: Sequence[str]) -> None:
    """Count some things and name the first, if there are any."""
    if names:
        notices.warn(f"{path}: {what}: {len(names)} ({', '.join(names[:_NAMED])}{', ...' * (len(names) > _NAMED)})")


def files_in(folder: StrPath, suffixes: Sequence[str] = _SUFFIXES) -> list[Path]:
    """By default the photographs. Hidden files, such as a Mac leaves on a card, are none."""
    try:
        paths = sorted(Path(folder).iterdir())
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from error
    return [path for path in paths if path.suffix.lower() in suffixes and not path.name.startswith(".")]


def _shots(folder: Path) -> list[_Shot]:
    found: dict[tuple[float, str], list[str]] = {}
    undated = []
    for path in files_in(folder):
        if (time_s := _taken_s(path)) is None:
            undated.append(path.name)
        else:
            found.setdefault((time_s, path.stem), []).append(path.name)
    if not found:
        raise InputError(f"{folder}: has no photograph" + " that says when it was taken" * bool(undated))
    warn_of(folder, "photographs that do not say when they were taken, and so have no mark", undated)
    return [_Shot(*key, names) for key, names in sorted(found.items())]


def _taken_s(path: Path) -> float | None:
    import exifread

    logging.getLogger("exifread").setLevel(logging.CRITICAL)
    try:
        with path.open("rb") as stream:
            tags = exifread.process_file(stream, details=False, extract_thumbnail=False)
        taken = dt.datetime.strptime(str(tags["EXIF DateTimeOriginal"]).strip(), "%Y:%m:%d %H:%M:%S")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    except Exception:  # the reader raises whatever a damaged file leads it to
        return None
    fraction = re.match(r"[0-9]*", str(tags.get("EXIF SubSecTimeOriginal", "")).strip())
    return times.from_datetime(taken) / times.SECOND_NS + float(f"0.{fraction[0] if fraction else ''}0")


def _is_counted(pairs: Pairs, shots: Sequence[_Shot], marks: Sequence[Mark]) -> bool:
    """Whether each photograph's name has its mark's number."""
    return all(
        (count := _COUNT.search(shots[shot].stem)) and int(count[1]) == marks[mark].number for shot, mark in pairs
    )
