"""The fixed sizes of the engine's tables, and where each unknown sits in the filter.

A channel follows one satellite. It has two slots, 2 * channel and 2 * channel + 1, one for each band.
"""

CHANNELS = 26
SLOTS = 2 * CHANNELS
GROUPS = 14  # of signals that share a receiver clock error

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
