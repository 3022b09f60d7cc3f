"""The messages of one receiver."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice

from lanefix.formats import times
from lanefix.formats.coordinates import to_01mm
from lanefix.formats.observations import GLONASS_BIAS_CODES, ObservationEpoch
from lanefix.formats.rtcm_encoder import msm
from lanefix.formats.rtcm_encoder.arcs import Arcs
from lanefix.formats.rtcm_encoder.bits import frame_of_fields
from lanefix_models import gpstime

_BLOCK_EPOCHS = 128  # enough to hide the cost of NumPy's calls
_LAST_STATION_ID = 4095
_TALLEST_ANTENNA_01MM = 65_535
_LONGEST_TEXT = 31
_BIAS_UNIT_M = 0.02
_NO_BIAS = -32_768


class Encoder:
    """Turns one receiver's observations into RTCM 3 frames. It remembers each phase's arc, so give epochs in order.

    `glonass_channels` is by satellite, and may be added to between epochs. A GLONASS satellite whose channel is
    unknown is sent without phase and Doppler.
    """

    def __init__(self, station_id: int = 0, glonass_channels: Mapping[int, int] | None = None) -> None:
        if not 0 <= station_id <= _LAST_STATION_ID:
            raise ValueError(f"a station ID is 0 to {_LAST_STATION_ID}, not {station_id}")
        self.station_id = station_id
        self.glonass_channels = dict(glonass_channels or {})

    @cached_property
    def _arcs(self) -> Arcs:
        """Made on first use: the tables are large, and a caster has an encoder for each client's other messages."""
        return Arcs()

    def epochs(self, epochs: Iterable[ObservationEpoch]) -> Iterator[tuple[int, bytes]]:
        """Each epoch's time in milliseconds since 1980-01-06, and its MSM7 frames. This reads a block ahead."""
        epochs = iter(epochs)
        while block := list(islice(epochs, _BLOCK_EPOCHS)):
            times_ms = [times.nearest_ms(epoch.time_ns) for epoch in block]
            cells = self._arcs.cells(block, times_ms, self.glonass_channels)
            yield from zip(times_ms, msm.encode(cells, times_ms, self.station_id, self.glonass_channels), strict=True)

    def epoch(self, epoch: ObservationEpoch) -> bytes:
        """The MSM7 frames of one epoch. `epochs` is several times faster for many."""
        return next(self.epochs([epoch]))[1]

    def station(self, ecef_m: Sequence[float], antenna_height_m: float | None = None, virtual: bool = False) -> bytes:
        """Message 1005 for this antenna reference point, or 1006 with its height above the marker, if that fits."""
        x, y, z = to_01mm(ecef_m)
        height = -1 if antenna_height_m is None else round(antenna_height_m * 10_000)
        tail = [(16, height)] if 0 <= height <= _TALLEST_ANTENNA_01MM else []
        head = [(12, 1006 if tail else 1005), (12, self.station_id), (6, 0), (3, 0b111), (1, virtual)]
        return frame_of_fields([*head, (38, x), (1, 1), (1, 0), (38, y), (2, 0), (38, z), *tail])

    def time(self, time_ms: int) -> bytes:
        """Message 1013, which gives the date and the leap seconds at this many milliseconds since 1980-01-06."""
        leap_s = gpstime.leap_seconds(*divmod(time_ms, gpstime.WEEK_MS))
        day, day_ms = divmod(time_ms - 1000 * leap_s, gpstime.DAY_MS)
        date = [(16, times.GPS_EPOCH_MJD + day), (17, day_ms // 1000)]
        return frame_of_fields([(12, 1013), (12, self.station_id), *date, (5, 0), (8, leap_s)])

    def descriptors(self, antenna: str, receiver: str = "") -> bytes:
        """Message 1033, with the types of the antenna and the receiver, and no serial numbers."""

        def text(words: str) -> list[tuple[int, int]]:
            coded = words.encode("ascii", "replace")[:_LONGEST_TEXT]
            return [(8, len(coded)), *((8, byte) for byte in coded)]

        return frame_of_fields([(12, 1033), (12, self.station_id), *text(antenna), (16, 0), *text(receiver), (16, 0)])

    def glonass_biases(self, biases_m: Mapping[str, float], aligned: bool = True) -> bytes:
        """Message 1230 from a site's code-phase biases, or no bytes if it has none.

        RINEX requires the biases to have been applied already, so its phases are `aligned`.
        """
        values = [round(biases_m[code] / _BIAS_UNIT_M) for code in GLONASS_BIAS_CODES if code in biases_m]
        if not values:
            return b""
        mask = [(1, code in biases_m) for code in GLONASS_BIAS_CODES]
        biases = [(16, value if abs(value) < -_NO_BIAS else _NO_BIAS) for value in values]
        return frame_of_fields([(12, 1230), (12, self.station_id), (1, aligned), (3, 0), *mask, *biases])


def physical_station(station_id: int, physical_id: int, ecef_m: Sequence[float]) -> bytes:
    """Message 1032, which names the real station behind a virtual one."""
    head = [(12, 1032), (12, station_id), (12, physical_id), (6, 0)]
    return frame_of_fields([*head, *((38, value) for value in to_01mm(ecef_m))])
