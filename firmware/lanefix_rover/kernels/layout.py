"""The fixed sizes of the engine's tables, and where each unknown sits in the filter.

A channel follows one satellite. It has two slots, 2 * channel and 2 * channel + 1, one for each band.
"""

CHANNELS = 24
SLOTS = 2 * CHANNELS
GROUPS = 14  # of signals that share a receiver clock error
STEP_MS = 180_000  # between the five states of a channel's satellite

# The filter's columns: the ionosphere of each channel, the troposphere, east, north and up, the ambiguity of each
# slot, and the right-hand side.
TROPOSPHERE = CHANNELS
POSITION = TROPOSPHERE + 1
AMBIGUITIES = POSITION + 3
STATES = AMBIGUITIES + SLOTS

# The resolver works on the columns from POSITION on.
LATTICE = STATES - POSITION

# The rows of a design, which has one column for each slot. Every row is multiplied by the first, one over sigma.
WEIGHT = 0
IONOSPHERE_TERM = 1
TROPOSPHERE_TERM = 2
POSITION_TERMS = 3
AMBIGUITY_TERM = 6
RESIDUAL = 7
DESIGN_ROWS = 8

# A receiver's words: integers in rows of SLOTS. The first five rows also become floats.
PSEUDORANGE = 0  # in 256 ticks; 0 where the signal is missing
ELAPSED_MS = SLOTS  # since the centre of the orbit's window
LEVEL = 2 * SLOTS
RATE = 3 * SLOTS
RATE_GIVEN = 4 * SLOTS
FLAGS = 5 * SLOTS  # 0 where the phase is missing
CODE = 6 * SLOTS  # in ticks, less the model's integer part, modulo a millisecond
PHASE = 7 * SLOTS  # likewise
LOCK_LOSSES = 8 * SLOTS  # how often lock has been lost
LOCK_MS = 9 * SLOTS  # this and the next two rows are of the latest phase, however old
LOCKED_MS = 10 * SLOTS
HALVES = 11 * SLOTS
WORDS = 12 * SLOTS

# The arcs' words, likewise. The first four rows describe the latest single differences, and also become floats.
DIFFERENCE = 0  # in ticks, less the clock error and the arc's offset
MEASURED = SLOTS  # 1 where there is one
UNBROKEN = 2 * SLOTS  # 1 where it also continues an arc, and neither receiver has lost lock
HALF_OPEN = 3 * SLOTS  # 1 where the latest phase, however old, may be half a cycle off
OFFSET = 4 * SLOTS  # the arc's whole cycles, in ticks
ROVER_LOSSES = 5 * SLOTS  # each receiver's LOCK_LOSSES when the arc was begun or last repaired
BASE_LOSSES = 6 * SLOTS
ARC_WORDS = 7 * SLOTS

# The numbers of an NMEA sentence: see `digits_portable`.
FIELDS = 32
BLANK = 0x3FFFFFFF
