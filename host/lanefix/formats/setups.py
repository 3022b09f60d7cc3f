"""What stood where through a run, and how that changed."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from lanefix.formats.observations import MESSAGE, Setup, Site
from lanefix.gnss import times

SAME_MARKER_M = 100.0  # a header's position may be a poor single-point one
HEADER_NOISE_M = 10.0  # by which two single-point positions of one marker may differ
_NAMED_CHANGES = 5


def distinct(setups: Iterable[Setup]) -> list[Setup]:
    """In time order, less those that change nothing. What one leaves unsaid carries over from the one before."""
    kept: list[Setup] = []
    for setup in sorted(setups, key=lambda setup: setup.start_ns):
        if kept:
            setup = _completed(setup, kept[-1])
        if kept and setup.start_ns == kept[-1].start_ns:  # two files of one time: the first one's epochs are kept
            kept[-1] = _completed(kept[-1], setup)
        elif not kept or setup.is_occupation or _facts(setup) != _facts(kept[-1]):
            kept.append(setup)
        elif setup.rival_ecef_m:
            kept[-1] = replace(kept[-1], rival_ecef_m=setup.rival_ecef_m)
    for at in reversed(range(len(kept) - 1)):  # a run's first file may not tell the position
        if not kept[at].site.marker_ecef_m and not is_other_station(kept[at], kept[at + 1]):
            kept[at] = _completed(kept[at], kept[at + 1])
            if _facts(kept[at]) == _facts(kept[at + 1]):
                del kept[at + 1]
    return kept


def is_other_station(before: Setup, after: Setup) -> bool:
    """Whether the files say outright that this is another marker: by an event, or by a stream's station number.

    A second file's other name says less, since converters name markers after their files.
    """
    is_renamed = before.site.name != after.site.name
    is_numbered = before.origin == after.origin == MESSAGE and bool(before.site.name and after.site.name)
    is_restated = before.site.marker_ecef_m != after.site.marker_ecef_m
    return (after.is_occupation and (is_renamed or is_restated)) or (is_numbered and is_renamed)


def marker_apart_m(before: Setup, after: Setup) -> float:
    """How far apart the two say that their markers are, or 0 if either does not say."""
    old_m, new_m = before.site.marker_ecef_m, after.site.marker_ecef_m
    return math.dist(old_m, new_m) if old_m and new_m else 0.0


def is_elsewhere(before: Setup, after: Setup) -> bool:
    """Whether the files alone show that the marker is another one."""
    most_m = HEADER_NOISE_M if before.site.name != after.site.name else SAME_MARKER_M
    return is_other_station(before, after) or marker_apart_m(before, after) > most_m


def changes(setups: Sequence[Setup], spell: Callable[[int], str] | None = None) -> list[str]:
    """A sentence for each of the first few changes, and a count of the rest."""
    return first_few([change(before, after, spell) for before, after in pairwise(setups)])


def first_few(sentences: list[str]) -> list[str]:
    """The first few sentences about changes, and a count of the rest."""
    rest = len(sentences) - _NAMED_CHANGES
    return sentences[:_NAMED_CHANGES] + ([f"further changes of the station: {rest}"] if rest > 0 else [])


def change(before: Setup, after: Setup, spell: Callable[[int], str] | None = None) -> str:
    """What is new in a set-up, and since when. `spell` writes a time in milliseconds, if not as a date."""
    moment = spell(times.nearest_ms(after.start_ns)) if spell else times.iso(after.start_ns)
    return f"at {moment}, " + "; ".join(list(_news(before, after)) or ["a new occupation begins"])


def _news(before: Setup, after: Setup) -> Iterator[str]:
    old, new = before.site, after.site
    if after.is_moving != before.is_moving:
        yield "the antenna starts to move" if after.is_moving else "the antenna stands still"
    if (
        after.origin == MESSAGE
        and old.antenna_ecef_m
        and new.antenna_ecef_m
        and _facts(before)[:2] != _facts(after)[:2]
    ):
        apart_m = math.dist(old.antenna_ecef_m, new.antenna_ecef_m)
        where = f"from station {old.name}" if old.name != new.name else "from where it was"
        yield f"the base changes: station {new.name} lies {apart_m:.3f} m {where}"
    else:
        yield from _marker_news(old, new)
    if old.antenna != new.antenna:
        yield f"the antenna's type changes from {old.antenna!r} to {new.antenna!r}"


def _marker_news(old: Site, new: Site) -> Iterator[str]:
    if old.name != new.name:
        yield f"the marker is now {new.name!r}" if new.name else "the marker is now one with no name"
    if old.marker_ecef_m and new.marker_ecef_m and old.marker_ecef_m != new.marker_ecef_m:
        yield f"the stated position changes by {math.dist(old.marker_ecef_m, new.marker_ecef_m):.3f} m"
    (*old_across_m, old_up_m), (*new_across_m, new_up_m) = old.antenna_delta_enu_m, new.antenna_delta_enu_m
    if old_up_m != new_up_m:
        yield f"the antenna's height changes from {old_up_m:.3f} to {new_up_m:.3f} m"
    if old_across_m != new_across_m:
        yield f"the antenna shifts by {math.dist(old_across_m, new_across_m):.3f} m across the marker"


def _facts(setup: Setup) -> tuple[object, ...]:
    site = setup.site
    return site.name, site.marker_ecef_m, site.antenna_delta_enu_m, site.antenna.split(), setup.is_moving


def _completed(setup: Setup, other: Setup) -> Setup:
    """With the other's facts where it has none. A receiver's own log says nothing of its place at all."""
    site, known = setup.site, other.site
    is_renamed = site.name != known.name and (setup.is_occupation or bool(site.name and known.name))
    is_silent = not (site.marker_ecef_m or site.name or any(site.antenna_delta_enu_m))
    completed: Site = replace(
        site,
        name=site.name or ("" if setup.is_occupation else known.name),
        antenna=site.antenna or known.antenna,
        marker_ecef_m=site.marker_ecef_m or (None if is_renamed else known.marker_ecef_m),
        antenna_delta_enu_m=known.antenna_delta_enu_m if is_silent else site.antenna_delta_enu_m,
    )
    return replace(setup, site=completed, origin=setup.origin if site.marker_ecef_m else other.origin)
