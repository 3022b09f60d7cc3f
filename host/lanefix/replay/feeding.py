"""A run as the steps that a board would take: bytes from the receiver and the base, in the order they would come."""

import json
from collections.abc import Iterator

from lanefix.formats.rtcm_encoder import Encoder, encode_ephemeris
from lanefix.replay.broadcast import Broadcast
from lanefix.replay.dataset import Dataset
from lanefix.replay.sources import Tick
from lanefix.runtimes.target.steps_agent import FLUSH
from lanefix_rover.app import steps

Step = tuple[int, bytes]

# Time tags of one instant differ by the receivers' clock errors, which stay within about 20 ms.
PAIRING_MS = 25
_PIECE_BYTES = 4096  # MicroPython needs room for a piece in its heap


def feed(dataset: Dataset) -> Iterator[Step]:
    """The steps of a run, each a kind from `lanefix_rover.app.steps` and its bytes. `play` takes them.

    The options come first, then the date and the base's position. Before each rover epoch come the base epochs up
    to its time, and the ephemerides that a receiver would have heard by then.
    """
    yield from _recorded(dataset) if dataset.recording else _paced(dataset)


def _recorded(dataset: Dataset) -> Iterator[Step]:
    """The board's own steps, with the options that the user overrides."""
    assert dataset.recording
    inputs, options = dataset.inputs, vars(dataset.options)
    given = {"base_ecef_01mm": inputs.base_ecef_m, "week_hint": inputs.date, "restart_every_s": inputs.restart_every_s}
    overrides = {name: options[name] for name, value in given.items() if value}
    for kind, payload in dataset.recording.steps():
        yield kind, json.dumps(json.loads(payload) | overrides).encode() if kind == steps.NEW_ROVER else payload


def _paced(dataset: Dataset) -> Iterator[Step]:
    rover, base = dataset.rover_source, dataset.base_source
    broadcast = Broadcast(dataset.nav_ephemerides, [*rover.ephemerides, *base.ephemerides], rover.first_ms)
    yield steps.NEW_ROVER, json.dumps(vars(dataset.options)).encode()
    yield steps.CORRECTIONS, Encoder().time(rover.first_ms)
    if not dataset.options.base_ecef_01mm:
        station = base.station_at(rover.first_ms)
        yield steps.CORRECTIONS, Encoder(station.station_id if station else 0).station(dataset.base_ecef_m)
    corrections = _from_latest(base.pieces(dataset.glonass_channels), rover.first_ms + PAIRING_MS)
    waiting = next(corrections, None)
    for tick, data in rover.pieces(dataset.glonass_channels):
        for record in broadcast.heard(tick.keys, tick.time_ms):
            yield from in_pieces(steps.CORRECTIONS, encode_ephemeris(record))
        while waiting and waiting[0].time_ms <= tick.time_ms + PAIRING_MS:
            yield from in_pieces(steps.CORRECTIONS, waiting[1])
            waiting = next(corrections, None)
        yield from in_pieces(steps.RECEIVER, data)
    yield FLUSH, b""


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
