"""What the decoders hand to the engine: epochs of observations, and the station that made them.

Ranges are in ticks. A tick is 2^-30 of the distance light travels in a millisecond, about 0.28 mm, so a range
modulo one millisecond is a small integer on a 32-bit board, and a receiver's millisecond clock steps drop out.
"""

from array import array

TICK_MASK = (1 << 30) - 1
TICK_M = 299792.458 / (1 << 30)

# The words of one row of `Epoch.rows`.
KEY = 0  # satellite * 32 + signal - 1
FLAGS = 1
WHOLE_MS = 2  # the pseudorange is WHOLE_MS milliseconds and CODE ticks
CODE = 3  # 0 to TICK_MASK
PHASE = 4  # the phase range in ticks, modulo one millisecond: 0 to TICK_MASK
RATE = 5  # range rate from Doppler in 0.1 mm/s, positive as the range grows
LOCK_MS = 6  # the least time of unbroken lock that the message allows; LONG_LOCK_MS once its counter is full
CN0 = 7  # 1/16 dB-Hz; 0 when absent
ROW_WORDS = 8

# Bits of FLAGS. A row always has a pseudorange.
HAS_PHASE = 1
HAS_RATE = 2
HALF_CYCLE_OPEN = 4  # the phase may be half a cycle off
HALF_CYCLE_SUBTRACTED = 8  # UBX only; a change is a slip

LONG_LOCK_MS = 1 << 27
MAX_ROWS = 200

# Values of `Epoch.source`.
FROM_UBX = 0
FROM_MSM = 1
FROM_LEGACY = 2


class Epoch:
    """One receiver's observations at one time tag. A decoder reuses it: copy what must outlive the call."""

    def __init__(self, capacity: int = MAX_ROWS) -> None:
        self.week = -1  # GPS week, or -1 while unknown
        self.tow_ms = 0  # the receiver's time tag in GPS time, to the nearest millisecond
        self.tow_ns = 0  # the rest of the tag, -500,000 to 500,000
        self.station_id = 0
        self.source = FROM_MSM
        self.count = 0  # rows in use, in any order, each KEY once
        self.rows = array("i", bytes(4 * ROW_WORDS * capacity))


class Station:
    """A reference station's antenna reference point, from message 1005 or 1006."""

    def __init__(self, station_id: int, ecef_01mm: tuple[int, int, int], antenna_height_01mm: int = 0) -> None:
        self.station_id = station_id
        self.ecef_01mm = ecef_01mm
        self.antenna_height_01mm = antenna_height_01mm
        self.physical_01mm: tuple[int, int, int] | None = None  # the real station behind a virtual one (message 1032)
