"""The RTCM 3 that a rover at one place is sent."""

import functools
import itertools
import logging
from array import array
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lanefix.formats.rtcm_encoder import Encoder, encode_ephemeris, msm
from lanefix.formats.rtcm_encoder.arcs import Arcs, Cells
from lanefix.formats.rtcm_encoder.encoder import physical_station
from lanefix.gnss import times
from lanefix.gnss.times import SECOND_NS
from lanefix.network.solver import Network
from lanefix.network.virtual import BaseEpoch, VirtualBase, observe_all
from lanefix_models import gpstime
from lanefix_rover.wire.rtcm_frames import frame_of_fields

MESSAGES = "1005(10),1013(10),1029,1032(10),1077,1087,1097,1117,1127,1019,1020,1042,1044,1045,1046"

_LOG = logging.getLogger("lanefix")
_VIRTUAL_IDS = range(1000, 4096)  # a real station's ID is its place in the list, from 1
_POSITION_EVERY_NS = 10 * SECOND_NS
_EPHEMERIS_EVERY_S = 120  # for a rover that joins a relayed stream, or has restarted


class _Draft(NamedTuple):
    """One rover's epoch, with its observations not yet packed into bits."""

    head: bytes
    station_id: int
    time_ms: int
    cells: Cells


class BaseStream:
    """Call `encode` once after each update of the network. `name` stands for this rover in the log.

    The station ID changes whenever the base's place or its physical station does, so that rovers begin afresh.
    """

    def __init__(self, network: Network, ecef_m: ArrayLike, name: str = "") -> None:
        self.base = VirtualBase(network, ecef_m)
        self.latest: BaseEpoch | None = None  # what `encode` last gave, if anything
        self._network = network
        self._prefix = f"{name}: " if name else ""
        self._virtual_ids = itertools.cycle(_VIRTUAL_IDS)
        self._encoder, self._arcs = Encoder(), Arcs()
        self._origin: tuple[int, VirtualBase | None] | None = None
        self._reason = ""
        self._announced = -1
        self._sent: dict[int, tuple[array[int], int]] = {}

    def move(self, ecef_m: ArrayLike) -> None:
        """Put the base somewhere else."""
        self.base = VirtualBase(self._network, ecef_m)

    def encode(self) -> bytes:
        """This epoch's messages; none if the base's station has no epoch now."""
        return encode_all([self])[0]

    def _prepare(self, now: BaseEpoch | None) -> _Draft | None:
        self.latest = now
        if now is None:
            return None
        frames = []
        origin = (now.station, self.base if now.stations else None)
        if origin != self._origin or now.reason != self._reason:
            frames.append(self._change(now, origin))
        if self._announced != (turn := self._network.time_ns // _POSITION_EVERY_NS):
            self._announced = turn
            frames += self._whereabouts(now)
        time_ms = times.nearest_ms(now.epoch.time_ns)
        cells = self._arcs.cells([now.epoch], [time_ms], self._network.glonass_channels)
        return _Draft(b"".join([*frames, *self._ephemerides(now)]), self._encoder.station_id, time_ms, cells)

    def _change(self, now: BaseEpoch, origin: tuple[int, VirtualBase | None]) -> bytes:
        """Tell the operator and the rover what kind of base this now is."""
        station, when = self._network.stations[now.station], times.iso(self._network.time_ns)
        if now.reason:
            _LOG.warning(
                "warning: %sthe real base %s stands in from %s: %s", self._prefix, station.name, when, now.reason
            )
        elif self._reason:
            _LOG.warning("%sthe base is virtual from %s", self._prefix, when)
        if origin != self._origin:
            self._encoder = Encoder(next(self._virtual_ids) if now.stations else now.station + 1)
            self._arcs = Arcs()
        self._origin, self._reason, self._announced = origin, now.reason, -1
        # A station's name may be a path or an address, which are not for rovers to see.
        text = f"Real base {now.station + 1}: {now.reason}" if now.reason else "Virtual base"
        return _text_message(self._encoder.station_id, self._network.time_ns, text)

    def _whereabouts(self, now: BaseEpoch) -> list[bytes]:
        """Messages 1013 and 1005, and for a virtual base 1032, which gives the station behind it."""
        encoder, physical_m = self._encoder, self._network.stations[now.station].ecef_m
        date = encoder.time(times.nearest_ms(now.epoch.time_ns))
        if not now.stations:
            return [date, encoder.station(physical_m)]
        physical = physical_station(encoder.station_id, now.station + 1, physical_m)
        return [date, encoder.station(self.base.place.ecef_m.tolist(), virtual=True), physical]

    def _ephemerides(self, now: BaseEpoch) -> list[bytes]:
        """Those that are new to this rover, and a few others in turn."""
        frames, time_s = [], self._network.time_ns // SECOND_NS
        for satellite in sorted(set(now.epoch.satellite.tolist())):
            if record := self._network.ephemeris(satellite):
                due = (record, (time_s + 7 * satellite) // _EPHEMERIS_EVERY_S)
                if self._sent.get(satellite) != due:
                    self._sent[satellite] = due
                    frames.append(_encoded(record.tobytes()))
        return frames


def encode_all(streams: Sequence[BaseStream]) -> list[bytes]:
    """What `encode` gives for each of one network's streams, at less cost when they are many."""
    observed = observe_all([stream.base for stream in streams])
    drafts = {at: draft for at, stream in enumerate(streams) if (draft := stream._prepare(observed[at]))}
    encoded = [b""] * len(streams)
    for station_id in {draft.station_id for draft in drafts.values()}:
        # To the encoder, the rovers that share a station ID are the epochs of one block.
        block = {at: draft for at, draft in drafts.items() if draft.station_id == station_id}
        parts = [draft.cells._replace(epoch=draft.cells.epoch + row) for row, draft in enumerate(block.values())]
        cells = Cells._make(np.concatenate(column) for column in zip(*parts, strict=True))
        times_ms, channels = [draft.time_ms for draft in block.values()], streams[0]._network.glonass_channels
        for at, observations in zip(block, msm.encode(cells, times_ms, station_id, channels), strict=True):
            encoded[at] = block[at].head + observations
    return encoded


def _text_message(station_id: int, time_ns: int, text: str) -> bytes:
    """Message 1029, for up to 127 ASCII characters."""
    time_ms = times.nearest_ms(time_ns)
    day, second = divmod(time_ms // 1000 - gpstime.leap_seconds(*divmod(time_ms, gpstime.WEEK_MS)), 86_400)
    head = [(12, 1029), (12, station_id), (16, times.GPS_EPOCH_MJD + day), (17, second)]
    return frame_of_fields([*head, (7, len(text)), (8, len(text)), (8 * len(text), int.from_bytes(text.encode()))])


@functools.lru_cache(maxsize=1024)
def _encoded(record: bytes) -> bytes:
    return encode_ephemeris(array("q", record))
