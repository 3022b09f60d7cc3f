"""The messages of one receiver."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice

from lanefix.formats.coordinates import to_01mm
from lanefix.formats.observations import GLONASS_BIAS_CODES
from lanefix.formats.rtcm_encoder import msm
from lanefix.formats.rtcm_encoder.arcs import Arcs
from lanefix.gnss import times
from lanefix.gnss.epochs import ObservationEpoch
from lanefix_models import gpstime
from lanefix_rover.wire import station_writer
from lanefix_rover.wire.rtcm_frames import frame_of_fields

_BLOCK_EPOCHS = 128  # enough to hide the cost of NumPy's calls
_LAST_STATION_ID = 4095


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
        height_01mm = -1 if antenna_height_m is None else round(antenna_height_m * 10_000)
        return station_writer.position(self.station_id, to_01mm(ecef_m), height_01mm, virtual)

    def time(self, time_ms: int) -> bytes:
        """Message 1013, which gives the date and the leap seconds at this many milliseconds since 1980-01-06."""
        week, tow_ms = divmod(time_ms, gpstime.WEEK_MS)
        return station_writer.date(self.station_id, week, tow_ms, gpstime.leap_seconds(week, tow_ms))

    def descriptors(self, antenna: str, receiver: str = "") -> bytes:
        """Message 1033, with the types of the antenna and the receiver, and no serial numbers."""
        return station_writer.descriptors(self.station_id, antenna, receiver)

    def glonass_biases(self, biases_m: Mapping[str, float], aligned: bool = True) -> bytes:
        """Message 1230 from a site's code-phase biases, or no bytes if it has none.

        RINEX requires the biases to have been applied already, so its phases are `aligned`.
        """
        biases_mm = [round(1000 * biases_m[code]) if code in biases_m else None for code in GLONASS_BIAS_CODES]
        return b"" if set(biases_mm) == {None} else station_writer.glonass_biases(self.station_id, aligned, biases_mm)


def physical_station(station_id: int, physical_id: int, ecef_m: Sequence[float]) -> bytes:
    """Message 1032, which names the real station behind a virtual one."""
    head = [(12, 1032), (12, station_id), (12, physical_id), (6, 0)]
    return frame_of_fields([*head, *((38, value) for value in to_01mm(ecef_m))])
