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
BROKEN = 8 * SLOTS  # set when lock was lost, until the arcs clear it
LOCK_MS = 9 * SLOTS  # this and the next two rows are of the latest phase, however old
LOCKED_MS = 10 * SLOTS
HALVES = 11 * SLOTS
WORDS = 12 * SLOTS

# The state of a slot's single difference is 0 where there is none, or else a sum of these.
MEASURED = 1
HALF_OPEN = 2
FLAGGED = 4  # lock was lost, or there is no arc yet
