"""Cut a rover's data into visits, and difference each against the base."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, compress, groupby, islice

import numpy as np

from lanefix.gnss.activity import Activity
from lanefix.gnss.arrays import Flags, Floats, Ints
from lanefix.gnss.differences import DifferencedEpoch, Differences, Selection, single_differences
from lanefix.gnss.epochs import ObservationEpoch
from lanefix.gnss.orbits import Orbits
from lanefix.gnss.pairing import BANDS
from lanefix.gnss.times import SECOND_NS, nearest_ms
from lanefix.gnss.weights import phase_variance_m2
from lanefix.survey.repair import repaired
from lanefix.survey.slips import split_at_slips
from lanefix_models import signals

Window = tuple[int, int]  # from the first nanosecond of GPS time up to, and not including, the second

TAG_SLACK_NS = SECOND_NS // 50  # receivers' tags stray some milliseconds from the whole second
_NEW_VISIT_NS = 600 * SECOND_NS  # a rover that is silent this long has been taken away
_MOST_EPOCHS = 4000  # a longer visit is thinned, once its slips are found; a slot still has a hundred
_SHADED_SHARE = 0.25  # of the weight of a visit's better epochs. The turning sky and a forest leave over a half
_HALF_CYCLE_EPOCHS = 60  # a receiver that can resolve half cycles has done so by then


@dataclass(frozen=True, slots=True)
class Track:
    """The differences of one visit, all referred to one position of the rover."""

    origin_m: Floats
    base_m: Floats
    time_s: Floats  # of each epoch, in GPS time
    age_s: Floats  # of the base's data at each epoch
    epoch: Ints  # for each row
    rows: Differences  # where the phase counts half cycles, `wavelength_m` is halved
    ionosphere_ppm: float  # the standard deviation to expect at the zenith on L1, for each unit of baseline

    def referred_to(self, origin_m: Floats) -> "Track":
        """The same visit, linearised about a point some metres away."""
        shifted = self.less(self.rows.gradient @ (origin_m - self.origin_m))
        return replace(shifted, origin_m=origin_m)

    def less(self, range_m: Floats) -> "Track":
        """The same visit with a range taken from each row's code and phase."""
        return replace(self, rows=self.rows.less(range_m))


@dataclass(frozen=True, slots=True)
class Cut:
    """What became of one visit: a track, or else the reason code of most of its epochs."""

    window: int  # its index among the windows asked for
    track: Track | None
    reason: int


def cut(
    rover: Iterable[ObservationEpoch],
    base: Iterable[ObservationEpoch],
    orbits: Orbits,
    base_m: Floats,
    windows: Sequence[Window],
    selection: Selection,
    half_cycle_l2: bool = False,
) -> Iterator[Cut]:
    """The visits inside some ascending windows, in one pass. A long silence in a window starts another visit."""
    starts = [start - TAG_SLACK_NS for start, _ in windows]
    rover, rover_halves = _with_half_cycles(_inside(rover, windows, 0))
    base, base_halves = _with_half_cycles(_inside(base, windows, round(selection.max_age_s * SECOND_NS)))
    halves = rover_halves | base_halves
    halves[signals.GPS, 2] |= half_cycle_l2
    activity = Activity()
    silences, previous_ns = 0, 0

    def visit_of(epoch: DifferencedEpoch) -> tuple[int, int]:
        nonlocal silences, previous_ns
        silences += epoch.rover.time_ns - previous_ns > _NEW_VISIT_NS
        previous_ns = epoch.rover.time_ns
        return bisect_right(starts, previous_ns) - 1, silences

    differenced = single_differences(rover, activity.watching(base), orbits, base_m, selection)
    for (window, _), epochs in groupby(differenced, visit_of):
        obstacles: list[int] = []
        usable = _unshaded(_thinned(split_at_slips(_best_paired(epochs, obstacles))))
        reason = max(set(obstacles), key=obstacles.count, default=0)
        yield Cut(window, _track(usable, base_m, halves, activity) if usable else None, reason)


def first_band(epoch: ObservationEpoch) -> ObservationEpoch:
    """What a single-frequency receiver would have of an epoch. BeiDou's B1I, which it has too, is band 2."""
    band = BANDS[epoch.satellite >> 6, epoch.signal]
    kept = (band == 1) | ((band == 2) & (epoch.satellite >> 6 == signals.BEIDOU))
    return epoch.take(kept)


def _inside(epochs: Iterable[ObservationEpoch], windows: Sequence[Window], margin: int) -> Iterator[ObservationEpoch]:
    at = 0
    for epoch in epochs:
        time_ns = epoch.time_ns + TAG_SLACK_NS
        while at < len(windows) and time_ns >= windows[at][1] + margin:
            at += 1
        if at == len(windows):
            return
        if time_ns >= windows[at][0] - margin:
            yield epoch


def _with_half_cycles(epochs: Iterator[ObservationEpoch]) -> tuple[Iterator[ObservationEpoch], Flags]:
    """By system, the bands on which a receiver mostly leaves the half cycle open, and its epochs unflagged there."""
    head = list(islice(epochs, _HALF_CYCLE_EPOCHS))
    votes = np.zeros((len(BANDS), BANDS.max() + 1))
    for epoch in head:
        system = epoch.satellite >> 6
        vote = np.where(epoch.half_cycle, 1, -1) * np.isfinite(epoch.phase_cycles)
        np.add.at(votes, (system, BANDS[system, epoch.signal]), vote)
    halves = votes > 0
    flagged = np.zeros((len(BANDS) * 64, BANDS.shape[1]), dtype=bool)

    def unflagged(epoch: ObservationEpoch) -> ObservationEpoch:
        halved = halves[epoch.satellite >> 6, BANDS[epoch.satellite >> 6, epoch.signal]]
        changed = halved & (flagged[epoch.satellite, epoch.signal] != epoch.half_cycle)
        flagged[epoch.satellite, epoch.signal] = epoch.half_cycle
        return replace(epoch, half_cycle=epoch.half_cycle & ~halved, slip=epoch.slip | changed)

    return map(unflagged, chain(head, epochs)) if halves.any() else chain(head, epochs), halves


def _best_paired(epochs: Iterable[DifferencedEpoch], obstacles: list[int]) -> Iterator[DifferencedEpoch]:
    """Of the rover's epochs that share a base epoch, the nearest. Notes why any epoch had no differences."""

    def usable(epoch: DifferencedEpoch) -> bool:
        if epoch.reason:
            obstacles.append(epoch.reason)
        return not epoch.reason

    for _, sharing in groupby(filter(usable, epochs), lambda epoch: nearest_ms(epoch.base_tag_ns)):
        yield min(sharing, key=lambda epoch: abs(epoch.age_s or 0))


def _thinned(epochs: Iterable[DifferencedEpoch]) -> list[DifferencedEpoch]:
    kept, step = [], 1
    for count, epoch in enumerate(epochs):
        if count % step == 0:
            kept.append(epoch)
        if len(kept) > _MOST_EPOCHS:
            kept, step = kept[::2], step * 2
    return kept


def _unshaded(epochs: list[DifferencedEpoch]) -> list[DifferencedEpoch]:
    """Without the epochs at which something covered the antenna, and their neighbours: it also bends the phases."""
    if not epochs:
        return epochs
    weight = np.array([((each.rows.arc > 0) / phase_variance_m2(each.rows)).sum() for each in epochs])
    shaded = np.pad(weight < _SHADED_SHARE * np.quantile(weight, 0.9), 1)
    return list(compress(epochs, ~(shaded[:-2] | shaded[1:-1] | shaded[2:]))) or [epochs[weight.argmax()]]


def _track(epochs: list[DifferencedEpoch], base_m: Floats, halves: Flags, activity: Activity) -> Track:
    rows = Differences.joined([each.rows for each in epochs])
    rows.wavelength_m[halves[rows.satellite >> 6, rows.band]] /= 2
    epoch = np.repeat(np.arange(len(epochs)), [len(each.rows) for each in epochs])
    origins_m = np.array([each.origin_m for each in epochs])
    origin_m = np.median(origins_m, axis=0)
    time_s = np.array([each.rover.time_ns / SECOND_NS for each in epochs])
    ppm = activity.slope_ppm(time_s[0], time_s[-1], rows.satellite, rows.elevation_rad)
    track = Track(origin_m, base_m, time_s, np.array([each.age_s for each in epochs]), epoch, rows, ppm)
    track = track.less((rows.gradient * (origin_m - origins_m[epoch])).sum(axis=1))
    return replace(track, rows=repaired(track.rows, epoch, time_s))
