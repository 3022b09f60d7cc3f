"""A run as the steps that a board would take: bytes from the receiver and the base, in the order they would come."""

import json
from collections.abc import Iterator

from lanefix import notices
from lanefix.formats.observations import MESSAGE
from lanefix.formats.rtcm_encoder import Encoder, encode_ephemeris
from lanefix.gnss.times import MILLISECOND_NS
from lanefix.replay.broadcast import Broadcast
from lanefix.replay.checks import check_broadcast
from lanefix.replay.dataset import Dataset
from lanefix.replay.sources import StreamSource, Tick, encoded
from lanefix.runtimes.target.steps_agent import FLUSH
from lanefix_models.ephemeris import SATELLITE
from lanefix_models.signals import satellite_name
from lanefix_rover.app import steps

Step = tuple[int, bytes]

# Time tags of one instant differ by the receivers' clock errors, which stay within about 20 ms.
PAIRING_MS = 25
_FARTHEST_SECOND_MS = 1000  # the engine pairs no two antennas' epochs that are further apart
_PIECE_BYTES = 4096  # MicroPython needs room for a piece in its heap


def feed(dataset: Dataset) -> Iterator[Step]:
    """The steps of a run, each a kind from `lanefix_rover.app.steps` and its bytes. `play` takes them.

    The options come first, then the date and the base's position. Before each rover epoch come the base epochs up
    to its time, and the ephemerides that a receiver would have heard by then.
    """
    check_broadcast(dataset)
    yield from _recorded(dataset) if dataset.recording else _paced(dataset)


def _recorded(dataset: Dataset) -> Iterator[Step]:
    """The board's own steps, with the options that the user overrides."""
    assert dataset.recording
    inputs, options = dataset.inputs, vars(dataset.options)
    given: dict[str, object] = {
        "base_ecef_01mm": inputs.base_ecef_m,
        "week_hint": inputs.date,
        "restart_every_s": inputs.restart_every_s,
        "systems": inputs.systems,
        "elevation_mask_deg": inputs.elevation_mask_deg is not None,
        "antenna_distance_m": inputs.antenna_distance_m,
    }
    given |= dict.fromkeys(("rover_antenna_01mm", "base_antenna_01mm"), inputs.antex)
    overrides = {name: options[name] for name, value in given.items() if value}
    for kind, payload in dataset.recording.steps():
        yield kind, json.dumps(json.loads(payload) | overrides).encode() if kind == steps.NEW_ROVER else payload


def _paced(dataset: Dataset) -> Iterator[Step]:
    rover, base = dataset.rover_source, dataset.base_source
    is_restated = dataset.has_base and _is_restated(dataset)
    filed = [*dataset.nav_ephemerides, *(base.ephemerides if is_restated else ())]
    second = dataset.second_source
    streamed = [*rover.ephemerides, *base.ephemerides, *(second.ephemerides if second else ())]
    broadcast, beside = Broadcast(filed, streamed, rover.first_ms), _Beside(dataset)
    options = vars(dataset.options) | ({"base_ecef_01mm": None} if is_restated else {})
    yield steps.NEW_ROVER, json.dumps(options).encode()
    yield steps.CORRECTIONS, Encoder().time(rover.first_ms)
    if dataset.has_base and not options["base_ecef_01mm"]:
        first = dataset.base_position.places[0]
        yield steps.CORRECTIONS, Encoder(0 if is_restated else first.station_id).station(first.ecef_m)
    pieces = restated(dataset) if is_restated else base.pieces(dataset.glonass_channels)
    corrections = _from_latest(pieces, rover.first_ms + PAIRING_MS)
    waiting, unsent = next(corrections, None), set[int]()
    for tick, data in rover.pieces(dataset.glonass_channels):
        for record in broadcast.heard(tick.keys, tick.time_ms):
            if not (frame := encode_ephemeris(record)) and (satellite := record[SATELLITE]) not in unsent:
                unsent.add(satellite)
                notices.warn(
                    f"an ephemeris of {satellite_name(satellite)} has a value beyond its range, and is left out"
                )
            yield from in_pieces(steps.CORRECTIONS, frame)
        while waiting and waiting[0].time_ms <= tick.time_ms + PAIRING_MS:
            yield from in_pieces(steps.CORRECTIONS, waiting[1])
            waiting = next(corrections, None)
        yield from beside.up_to(tick.time_ms)
        yield from in_pieces(steps.RECEIVER, data)
    yield FLUSH, b""


class _Beside:
    """The second antenna's epochs, if there is one."""

    def __init__(self, dataset: Dataset) -> None:
        source, first_ms = dataset.second_source, dataset.rover_source.first_ms
        self._pieces = _from_latest(source.pieces(dataset.glonass_channels) if source else iter(()), first_ms)
        self._next, self._last_ms = next(self._pieces, None), 0

    def up_to(self, time_ms: int) -> Iterator[Step]:
        """Those that are still to be fed, as far as the nearest to this time."""
        while self._next and self._next[0].time_ms - time_ms < min(time_ms - self._last_ms, _FARTHEST_SECOND_MS):
            self._last_ms = self._next[0].time_ms
            yield from in_pieces(steps.SECOND_RECEIVER, self._next[1])
            self._next = next(self._pieces, None)


def sends_as_filed(dataset: Dataset) -> bool:
    """Whether the base's own bytes tell the position that is to be used."""
    position = dataset.base_position
    is_stated = position.origin == MESSAGE and not (position.has_rival or dataset.inputs.base_height_m)
    return isinstance(dataset.base_source, StreamSource) and is_stated


def _is_restated(dataset: Dataset) -> bool:
    """Whether the rover needs to be told more of the base's position than one option or its own bytes can."""
    position = dataset.base_position
    differs = position.has_rival or position.is_cut or bool(dataset.inputs.base_height_m)
    return not sends_as_filed(dataset) and (len(position.places) > 1 or differs)


def restated(dataset: Dataset) -> Iterator[tuple[Tick, bytes]]:
    """The base's epochs encoded afresh, as station 0. The first at each further place comes after that position."""
    position, encoder = dataset.base_position, Encoder(glonass_channels=dataset.glonass_channels)
    last = position.places[0]
    for tick, data in encoded(position.vouched_for(dataset.base), encoder):
        place = position.at(tick.time_ms * MILLISECOND_NS)
        yield tick, data if place is last else encoder.station(place.ecef_m) + data
        last = place


def _from_latest(pieces: Iterator[tuple[Tick, bytes]], time_ms: int) -> Iterator[tuple[Tick, bytes]]:
    """The pieces from the last one at or before a time. A rover that is switched on hears none of the earlier ones."""
    latest: list[tuple[Tick, bytes]] = []
    for piece in pieces:
        if piece[0].time_ms > time_ms:
            latest.append(piece)
            break
        latest = [piece]
    yield from latest
    yield from pieces


def in_pieces(kind: int, data: bytes) -> Iterator[Step]:
    """A stream's bytes as steps that a small heap can hold."""
    return ((kind, data[at : at + _PIECE_BYTES]) for at in range(0, len(data), _PIECE_BYTES))
