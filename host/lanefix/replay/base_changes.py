"""What to make of each change in a base's files: whether its antenna moved, where to, and when.

A statement is not enough. Converters write a new single-point position into each file's header, people correct a
wrong height, and a stream tells of a move some seconds late. So the base's own phases decide wherever they can.

A stream's move may be stated up to 30 s early or late; its station numbers or its phases then tell when it happened.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lanefix import notices
from lanefix.formats import Observations
from lanefix.formats.coordinates import Vector, displaced, to_01mm, to_metres
from lanefix.formats.observations import HEADER, MESSAGE, Setup, setups_of
from lanefix.formats.setups import HEADER_NOISE_M, change, first_few, is_other_station
from lanefix.gnss import times
from lanefix.gnss.orbits import Orbits
from lanefix.replay.base_position import TAG_SLACK_NS, BasePosition, Place, opening
from lanefix.replay.continuity import Steps

_NOTICE_NS = 30 * times.SECOND_NS  # a stream may state a new position this long before or after the move
_LEAST_MOVE_M = 0.03  # that the phases tell from none
_STAYED, _RAISED, _MOVED = range(3)  # no move; that of the antenna on its marker alone; all that is stated
_LEFT_OUT = "so its epochs are left out from there on"


class _Outcome(NamedTuple):
    ecef_m: Vector | None  # None if it is not known
    words: str = ""  # the end of the warning. With none, a user who gave the position is not troubled.
    is_doubtful: bool = False


def first_setup(base: Observations, start_ns: int, is_given: bool) -> int:
    """The index of the set-up with which a run begins: the one in force, or else the next that has a position."""
    setups = setups_of(base)
    first = opening(setups, start_ns)
    return next((at for at in range(first, len(setups)) if is_given or setups[at].site.marker_ecef_m), first)


def follow_base(
    name: str, base: Observations, start_ns: int, first_m: Vector, given_by: str | None, orbits: Callable[[], Orbits]
) -> BasePosition:
    """The base's places from `start_ns` on, where it is at `first_m`. Each change gets a warning."""
    stated, at = setups_of(base), first_setup(base, start_ns, bool(given_by))
    first, setups = stated[at], stated[at:]
    place = Place(first.start_ns - TAG_SLACK_NS if at else 0, first_m, _number(first), first.site.antenna)
    if first.is_moving and not all(setup.is_moving for setup in setups):  # some writers flag every file so
        place = replace(place, end_ns=place.start_ns)
    follower = _Follower(place, first, bool(given_by), Steps(base, orbits))
    notes = list(follower.notes(setups))
    if at > opening(stated, start_ns):
        notes.insert(0, f"no position is stated for its epochs before {times.iso(first.start_ns)}, which are left out")
    for note in first_few(notes):
        notices.warn(f"{name}: {note}")
    has_header = any(setup.origin == HEADER and setup.site.marker_ecef_m for setup in setups)
    has_rival = not given_by and any(setup.rival_ecef_m for setup in stated)
    return BasePosition(follower.places, given_by or (HEADER if has_header else MESSAGE), has_rival)


class _Follower:
    """Adds a place for each real change."""

    def __init__(self, place: Place, setup: Setup, is_given: bool, steps: Steps) -> None:
        self.places = [place]
        self._setup = setup  # the latest whose position is known
        self._is_given, self._steps, self._is_lost = is_given, steps, setup.is_moving

    def notes(self, setups: Sequence[Setup]) -> Iterator[str]:
        """Go through the changes, and give a sentence for each that the user should know of."""
        for before, after, following in zip(setups, setups[1:], [*setups[2:], None], strict=False):
            if after.is_moving:
                outcome, end_ns, start_ns = _Outcome(None, _LEFT_OUT), after.start_ns, after.start_ns
            else:
                seen, end_ns, start_ns = self._look(before, after, following)
                outcome = self._outcome(after, seen)
            is_news = outcome.words or not self._is_given or before.site.antenna != after.site.antenna
            self._take(after, outcome, end_ns - TAG_SLACK_NS, start_ns - TAG_SLACK_NS)
            if is_news:
                yield "; ".join(filter(None, (change(before, after), outcome.words)))

    def _moves_m(self, after: Setup) -> list[Vector]:
        """The move that each of _STAYED, _RAISED and _MOVED stands for."""
        old, new, used_m = self._setup.site, after.site, self.places[-1].ecef_m
        raised_enu_m = np.subtract(new.antenna_delta_enu_m, old.antenna_delta_enu_m).tolist()
        raised_m = _less(displaced(used_m, raised_enu_m), used_m)
        old_m, new_m = old.antenna_ecef_m, new.antenna_ecef_m
        return [(0.0, 0.0, 0.0), raised_m, _less(new_m, old_m) if old_m and new_m else raised_m]

    def _look(self, before: Setup, after: Setup, following: Setup | None) -> tuple[int | None, int, int]:
        """What the phases show, if anything. Then when the old place's epochs end, and the new one's begin."""
        time_ns, moves_m = after.start_ns, self._moves_m(after)
        if self._is_lost:
            return None, time_ns, time_ns
        is_other = is_other_station(self._setup, after) or self._setup.site.name != after.site.name
        if not is_other and max(math.hypot(*move_m) for move_m in moves_m) < _LEAST_MOVE_M:
            return _STAYED if after.origin == MESSAGE else _RAISED, time_ns, time_ns
        notice_ns = _NOTICE_NS * (after.origin == MESSAGE and not is_other)
        first_ns = max(time_ns - notice_ns, self.places[-1].first_tag_ns + 1, before.start_ns + 1)
        last_ns = min(time_ns + notice_ns, following.start_ns - 1 if following else time_ns + notice_ns)
        steps = self._steps.between(first_ns, last_ns, self.places[-1].ecef_m)
        seen = [(step.best(list(map(np.array, moves_m))), step.time_ns) for step in steps]
        if moves := [(what, at_ns) for what, at_ns in seen if what]:
            return moves[0][0], moves[0][1], moves[0][1]
        if breaks_ns := [at_ns for what, at_ns in seen if what is None]:
            return None, breaks_ns[0], breaks_ns[-1]
        return _STAYED if seen else None, time_ns, time_ns

    def _outcome(self, after: Setup, seen: int | None) -> _Outcome:
        used_m, moves_m, stated_m = self.places[-1].ecef_m, self._moves_m(after), after.site.antenna_ecef_m
        _, raised_m, moved_m = (_rounded(np.add(used_m, move_m).tolist()) for move_m in moves_m)
        if stated_m and after.origin == MESSAGE and not self._is_given:
            return _Outcome(_rounded(stated_m))
        if seen == _STAYED:
            is_worth_saying = moves_m[_RAISED] != moves_m[_STAYED] or (moved_m != used_m and not self._is_given)
            return _Outcome(used_m, "its phases show no such move, so the base's position stays" * is_worth_saying)
        if seen == _RAISED:
            return _Outcome(raised_m, "the base's position follows the antenna's offset" * (raised_m != used_m))
        is_other = self._is_lost or is_other_station(self._setup, after)
        if stated_m and not self._is_given and (moved_m != raised_m or is_other):
            return _Outcome(_rounded(stated_m), "the base's position follows")
        if seen == _MOVED:
            return _Outcome(moved_m, "the position that you gave moves by as much")
        if is_other and not (stated_m and self._setup.site.marker_ecef_m):
            return _Outcome(None, f"its new position cannot be told, {_LEFT_OUT}")
        if moved_m == raised_m and self._setup.site.name == after.site.name:
            return _Outcome(raised_m, "the base's position follows the antenna's offset" * (raised_m != used_m))
        if is_other or math.hypot(*moves_m[_MOVED]) > HEADER_NOISE_M:
            is_exact = after.origin == MESSAGE == self._setup.origin
            return _Outcome(moved_m, "the position that you gave moves by as much", not is_exact)
        return _Outcome(
            raised_m, "its phases cannot tell whether it moved, and its marker is taken to have stayed", True
        )

    def _take(self, after: Setup, outcome: _Outcome, end_ns: int, start_ns: int) -> None:
        last = self.places[-1]
        if outcome.ecef_m is None or end_ns < start_ns:
            self.places[-1] = last = replace(last, end_ns=min(last.end_ns, end_ns))
        self._is_lost = outcome.ecef_m is None
        if outcome.ecef_m is None:
            return
        doubt_ns = last.doubt_ns or (after.start_ns if outcome.is_doubtful else 0)
        place = Place(start_ns, outcome.ecef_m, _number(after), after.site.antenna, doubt_ns=doubt_ns)
        if replace(place, start_ns=last.start_ns, station_id=last.station_id) != last:
            self.places.append(place)
        marker_m = after.site.marker_ecef_m or self._setup.site.marker_ecef_m
        self._setup = replace(after, site=replace(after.site, marker_ecef_m=marker_m))


def _less(one_m: Vector, other_m: Vector) -> Vector:
    return _rounded(np.subtract(one_m, other_m).tolist())


def _rounded(ecef_m: Sequence[float]) -> Vector:
    """To the firmware's unit, so that both engines get the same position."""
    return to_metres(to_01mm(ecef_m))


def _number(setup: Setup) -> int:
    return int(setup.site.name) if setup.origin == MESSAGE and setup.site.name.isdecimal() else 0
