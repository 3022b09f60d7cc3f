"""The choices that every command on a rover and a base takes: which data to use, and the antennas' heights."""

import re
from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain

import numpy as np

from lanefix import notices
from lanefix.errors import InputError
from lanefix.formats import ObservationEpoch, Observations
from lanefix.formats.coordinates import raised, to_01mm, to_metres
from lanefix.formats.observations import left_out_of, setups_of
from lanefix.gnss import times
from lanefix.gnss.times import Span
from lanefix.options import TALLEST_M, check_choice, check_range, checked_span, checked_systems
from lanefix.replay.base_position import opening
from lanefix.replay.dataset import Inputs
from lanefix.replay.sources import EncodedSource, Source
from lanefix_models import signals
from lanefix_rover.app.vehicle import Vehicle
from lanefix_rover.engine.heading_limits import LEAST_ACROSS_M
from lanefix_rover.options import LEARN, Options
from lanefix_rover.solution import Solution

_FARTHEST_ANTENNA_M = 10_000
_SATELLITE = re.compile(rf"([{signals.SYSTEM_LETTERS}])(\d\d?)")


def apply_choices(inputs: Inputs, options: Options) -> None:
    """Put the systems and the mask into the engine's options. Raises InputError for any choice that is out of range."""
    checked_span(inputs.start, inputs.end)
    _excluded(inputs.exclude)
    check_range("the antenna's height in metres", inputs.antenna_height_m, -TALLEST_M, TALLEST_M)
    check_range("the base's height in metres", inputs.base_height_m, -TALLEST_M, TALLEST_M)
    check_range("the heading's offset in degrees", inputs.heading_offset_deg, -360, 360)
    for part_m in inputs.antenna_offset_m or ():
        check_range("the antenna's offset in metres", part_m, -TALLEST_M, TALLEST_M)
    if (distance_m := inputs.antenna_distance_m) is not None:
        if isinstance(distance_m, str):
            check_choice("a distance between the antennas that is no number", distance_m, [LEARN])
        else:
            check_range("the distance between the antennas in metres", distance_m, LEAST_ACROSS_M, _FARTHEST_ANTENNA_M)
        options.antenna_distance_m = distance_m
    if inputs.systems is not None:
        options.systems = checked_systems(inputs.systems)
    if inputs.elevation_mask_deg is not None:
        check_range("the elevation mask in degrees", inputs.elevation_mask_deg, 0, 89)
        options.elevation_mask_deg = float(inputs.elevation_mask_deg)


def chosen_part(rover: Source, inputs: Inputs) -> Source:
    """The rover within the span and without the excluded satellites. Raises InputError if nothing is left."""
    span, excluded = Span.between(inputs.start, inputs.end), _excluded(inputs.exclude)
    if span == Span() and not excluded:
        return rover
    part = _Part(rover, span, excluded)
    if next(part.ticks(), None) is None:
        last_ms = max(tick.time_ms for tick in rover.ticks())
        first, last = (times.iso(time_ms * times.MILLISECOND_NS) for time_ms in (rover.first_ms, last_ms))
        raise InputError(
            f"{rover.name}: --from, --to and --exclude leave none of its epochs ({first} to {last}, GPS time)"
        )
    unseen = set(excluded)
    for tick in rover.ticks():
        if not (unseen := unseen - {key >> 5 for key in tick.keys}):
            return part
    notices.warn(f"{rover.name}: has no {', '.join(map(signals.satellite_name, sorted(unseen)))} to exclude")
    return part


def lower(solution: Solution, height_m: float) -> None:
    """Move a position from the antenna down to the point below it."""
    if height_m and solution.quality:
        solution.ecef_01mm = to_01mm(raised(to_metres(solution.ecef_01mm), -height_m))


def placement(inputs: Inputs) -> Callable[[Solution], Solution] | None:
    """What turns one run's solutions, in order, from the antennas' into the vehicle's; None if they are the same."""
    if not (inputs.antenna_offset_m or inputs.heading_offset_deg or inputs.antenna_height_m):
        return None
    vehicle = Vehicle(inputs.antenna_offset_m, inputs.heading_offset_deg)

    def placed(antenna: Solution) -> Solution:
        lower(solution := vehicle.apply(antenna), inputs.antenna_height_m)
        return solution

    return placed


def choice_facts(inputs: Inputs) -> dict[str, str]:
    """Those that were made, by heading."""
    offset_m, distance_m = inputs.antenna_offset_m, inputs.antenna_distance_m
    facts = {
        "From": inputs.start and f"{inputs.start.isoformat()} GPS time",
        "To": inputs.end and f"{inputs.end.isoformat()} GPS time",
        "Systems": inputs.systems,
        "Mask": inputs.elevation_mask_deg is not None and f"{inputs.elevation_mask_deg:g} degrees",
        "Excluded": ", ".join(map(signals.satellite_name, _excluded(inputs.exclude))),
        "Antenna height": inputs.antenna_height_m and f"{inputs.antenna_height_m:g} m, taken from every position",
        "Antenna offset": offset_m and "{:g} m forward, {:g} m right and {:g} m up".format(*offset_m),
        "Antenna distance": f"{distance_m:g} m" if isinstance(distance_m, float | int) else distance_m and "learned",
        "Heading offset": inputs.heading_offset_deg and f"{inputs.heading_offset_deg:g} degrees",
        "Base height": inputs.base_height_m and f"{inputs.base_height_m:g} m, included in the base's position",
    }
    return {heading: str(text) for heading, text in facts.items() if text}


def _excluded(names: Iterable[str]) -> list[int]:
    satellites = set()
    for name in chain.from_iterable(
        one.replace(",", " ").split() for one in ([names] if isinstance(names, str) else names)
    ):
        match = _SATELLITE.fullmatch(name.upper())
        if not match or not 1 <= int(match[2]) <= 64:
            raise InputError(
                f"{name!r} is no satellite; write a letter out of {signals.SYSTEM_LETTERS} and a number, as G05"
            )
        satellites.add(signals.satellite_id(signals.SYSTEM_LETTERS.index(match[1]), int(match[2])))
    return sorted(satellites)


class _Part(EncodedSource):
    """Some of another source's observations, encoded afresh."""

    def __init__(self, whole: Source, span: Span, excluded: Sequence[int]) -> None:
        super().__init__(whole.name, (), None)
        self._whole, self._span, self._excluded = whole, span, excluded

    @cached_property
    def observations(self) -> Observations:
        whole = self._whole.observations
        setups = setups_of(whole)
        setups = setups[opening(setups, self._span.start_ns or 0) :]
        setups = [setups[0], *(setup for setup in setups[1:] if not self._span.is_over(setup.start_ns))]
        site = replace(setups[0].site, glonass_channels=whole.site.glonass_channels)
        return replace(whole, site=site, read_epochs=self._epochs, _setups=setups)

    def left_out(self) -> Counter[str]:
        return left_out_of(self._whole.observations)

    def count_epochs(self) -> int:
        return sum(1 for _ in self.observations)

    def stray_ephemerides(self) -> list["array[int]"]:
        whole = self._whole
        return whole.stray_ephemerides() if isinstance(whole, EncodedSource) else list(whole.ephemerides)

    def _epochs(self) -> Iterator[ObservationEpoch]:
        for epoch in self._whole.observations:
            if self._span.is_over(epoch.time_ns):
                return
            if not self._span.is_ahead(epoch.time_ns) and (kept := ~np.isin(epoch.satellite, self._excluded)).any():
                yield epoch.take(kept)
