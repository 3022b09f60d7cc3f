"""An RTCM 3 file of MSM7, which a rover can join anywhere as it would a caster's stream."""

from array import array
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from lanefix.formats import ObservationEpoch
from lanefix.formats.observations import MESSAGE, Setup
from lanefix.formats.rtcm_encoder import Encoder, encode_ephemeris, glonass_channels_of
from lanefix.replay.broadcast import on_air_ms
from lanefix_models import ephemeris as eph
from lanefix_models import gpstime

_DESCRIBE_EVERY_MS = 10_000
_LAST_STATION_ID = 4095


class RtcmFile:
    """Iterate over it for its bytes. Each ephemeris comes once, when it would have gone on air."""

    def __init__(
        self, epochs: Iterable[ObservationEpoch], setups: Sequence[Setup], ephemerides: Sequence["array[int]"]
    ) -> None:
        self.misfits = 0  # ephemerides that no message could hold
        self._epochs, self._setups = epochs, setups
        self._channels = glonass_channels_of(ephemerides) | (setups[0].site.glonass_channels if setups else {})
        timed = ((on_air_ms(record, record[eph.WEEK] * gpstime.WEEK_MS), record) for record in ephemerides)
        self._waiting = deque(sorted(timed, key=lambda pair: pair[0]))

    def __iter__(self) -> Iterator[bytes]:
        for setup, epochs in groupby(self._epochs, self._setup_at):
            site, is_numbered = setup.site, setup.origin == MESSAGE and setup.site.name.isdecimal()
            encoder = Encoder(min(int(site.name), _LAST_STATION_ID) if is_numbered else 0, self._channels)
            description = encoder.descriptors(site.antenna, site.receiver) * bool(site.antenna or site.receiver)
            description += encoder.glonass_biases(site.glonass_biases_m)
            if site.antenna_ecef_m and not setup.is_moving:
                description = encoder.station(site.antenna_ecef_m, site.antenna_delta_enu_m[2] or None) + description
            described = -1
            for time_ms, frames in encoder.epochs(epochs):
                if described != time_ms // _DESCRIBE_EVERY_MS:
                    described = time_ms // _DESCRIBE_EVERY_MS
                    yield encoder.time(time_ms) + description
                yield from self._ephemerides(time_ms)
                yield frames
        while self._waiting:  # GLONASS's messages have only the time of day
            yield Encoder().time(self._waiting[0][0])
            yield from self._ephemerides(self._waiting[0][0] + 3_600_000)

    def _setup_at(self, epoch: ObservationEpoch) -> Setup:
        return next((one for one in reversed(self._setups) if one.start_ns <= epoch.time_ns), self._setups[0])

    def _ephemerides(self, until_ms: int) -> Iterator[bytes]:
        while self._waiting and self._waiting[0][0] <= until_ms:
            frame = encode_ephemeris(self._waiting.popleft()[1])
            self.misfits += not frame
            yield frame
