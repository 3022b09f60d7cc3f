"""How signals are named and laid out, and which of a satellite's to use.

A key names one signal of one satellite, as in `records.KEY`. A channel follows one satellite, and has a slot for each
of two bands. A third band takes the second slot of another channel, which is then the first one's *twin*.
"""

from lanefix_models.compat import const
from lanefix_models.signals import GPS, SYSTEM_LETTERS, signal_id, system_of
from lanefix_rover.kernels.arrays import cells
from lanefix_rover.kernels.bits_tables import BANDS
from lanefix_rover.records import TICK_MASK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.kernels.arrays import Array

    Index = list[dict[int, int]]  # for each system, from the keys that an epoch has to their rows

_SIGNALS = const(32)  # for each satellite
_KEYS_A_SYSTEM = const(64 * 32)
_SLOTS_A_CHANNEL = const(2)
_HALF_MS_TICKS = const(1 << 29)

# For each system, the RINEX codes for its first slot and for its second, the best first. Codes that every satellite
# sends come before better ones that only some send, since double differences need a common signal.
_PREFERRED = [
    [bytes([signal_id(SYSTEM_LETTERS.index(row[0]), code) for code in slot.split()]) for slot in row[1:].split("/")]
    for row in (
        "G 1C 1W 1P 1L 1X 1S / 2W 2P 2L 2X 2S 2C 5Q 5X 5I",
        "R 1C 1P / 2C 2P",
        "E 1C 1X 1B 1Z 1A / 5Q 5X 5I 7Q 7X 7I 8Q 8X 8I 6C 6X 6B",
        "C 2I 2X 2Q 1P 1X 1D / 6I 6X 6Q 5P 5X 5D 7I 7X 7Q 7D",
        "J 1C 1L 1X 1S / 2L 2X 2S 5Q 5X 5I",
    )
]
_CODELESS = (signal_id(GPS, "2P"), signal_id(GPS, "2W"))


def key_of(satellite: int, signal: int) -> int:
    """The key of a satellite's signal, given by its MSM number."""
    return _SIGNALS * satellite + signal - 1


def satellite_of(key: int) -> int:
    """The satellite in a key."""
    return key // _SIGNALS


def system_in(key: int) -> int:
    """The system in a key."""
    return key // _KEYS_A_SYSTEM


def signal_of(key: int) -> int:
    """The MSM number of the signal in a key."""
    return key % _SIGNALS + 1


def band_in(key: int) -> int:
    """The RINEX digit of a key's band."""
    return BANDS[key_of(system_in(key), signal_of(key))]


def is_codeless(key: int) -> bool:
    """Whether this is GPS's P(Y) on L2, which receivers track without its code, and so report with a low C/N0."""
    return system_in(key) == GPS and signal_of(key) in _CODELESS


def first_slot(channel: int) -> int:
    """A channel's slots follow one another from here."""
    return _SLOTS_A_CHANNEL * channel


def slots_of(channel: int) -> range:
    """A channel's slots."""
    return range(_SLOTS_A_CHANNEL * channel, _SLOTS_A_CHANNEL * (channel + 1))


def channel_of(slot: int) -> int:
    """The channel that a slot belongs to."""
    return slot // _SLOTS_A_CHANNEL


def by_band(values: "Array") -> "tuple[Array, Array]":
    """Views of an array that has an entry or a column for each slot: each channel's first, and each one's second."""
    if len(values.shape) > 1:
        return values[:, 0::_SLOTS_A_CHANNEL], values[:, 1::_SLOTS_A_CHANNEL]
    return values[0::_SLOTS_A_CHANNEL], values[1::_SLOTS_A_CHANNEL]


def by_satellite(values: "Array", twins: dict[int, int]) -> "Array":
    """The sum over each satellite's slots, at its channel. `twins` gives the channel that each twin belongs to."""
    first, second = by_band(values)
    sums = first + second
    if twins:
        entries = cells(sums)
        for twin in twins:
            entries[twins[twin]] += entries[twin]
            entries[twin] = 0.0
    return sums


def choose(
    satellite: int, slot: int, rover_index: "Index", base_index: "Index | None", taken: int = -1
) -> tuple[int, int]:
    """The rover's key and the base's for a satellite in such a slot, or -1 for each.

    The two signals are on one band, which is not that of the key `taken`. Without a base, its key is -1.
    """
    zero, system = _SIGNALS * satellite - 1, system_of(satellite)
    rover, base = rover_index[system], base_index[system] if base_index else None
    signals = _PREFERRED[system][slot % _SLOTS_A_CHANNEL]
    for signal in signals:
        key = zero + signal
        if key in rover and (taken < 0 or band_in(key) != band_in(taken)):
            if base is None:
                return key, -1
            if key in base:
                return key, key
            for other in signals:
                if zero + other in base and band_in(zero + other) == band_in(key):
                    return key, zero + other
    return -1, -1


def signed_ticks(ticks: int) -> int:
    """The same count of ticks modulo a millisecond, within half a millisecond of 0."""
    return ((ticks & TICK_MASK) - _HALF_MS_TICKS & TICK_MASK) - _HALF_MS_TICKS
