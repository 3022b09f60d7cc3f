"""Numbers that are not for tuning. Each follows from a specification, from geometry, from 32-bit floats, or from the
time that a board has for one epoch. The tuned ones are in `limits`.

The build writes the values into the code that uses them, so this module takes none of a board's heap.
"""

# From the interface specifications of the systems, and from NMEA 0183.
FIT_MS = 7_200_000  # either side of its reference time, for which a set of GPS, Galileo or BeiDou is made
QZSS_FIT_MS = 3_600_000
GLONASS_FIT_MS = 1_800_000  # the time between two of its sets
QZSS_FAULT_BITS = ~0x11  # of its health; the other two say which of L1C/A and L1C/B the satellite does not send
FRAME_MS = 30_000  # in which a satellite sends its set and its health once
L1_WAVELENGTH_M = 0.19
BLIND_SLIP_M = 0.76  # 4 cycles of L1 and 3 of L2 or L5: the least slip that the geometry-free phase can miss
EQUAL_SLIP_M = 0.054  # what one cycle on both L1 and L2 does to the geometry-free phase; with L5 it is more
MOST_DOP = 99.9

# From geometry and statistics.
LEAST_SATELLITES = 4  # three for the position and one for the clock
SKY_TURN_RAD_S = 2e-4  # the fastest that a line of sight turns
FARTHEST_FROM_SPHERE_M = 130_000.0  # of a rover from the Earth's mean radius: flattening, and the edge of the air
REFLECTION_M = 0.25 * L1_WAVELENGTH_M  # the most that a reflection shifts a phase while the direct signal is stronger
MEAN_OVER_MEDIAN = 2.2  # of a chi-square with one degree of freedom
BANDS_ALIKE = 2.0  # on the variance of a position: the two bands of a satellite share most of their errors
CERTAIN_SIGMA_CYCLES = 1 / 12  # under this, an integer's failure rate is below 2e-9
GLONASS_STEP_M = 8.0  # of a delay between code and phase: half of it turns the outer channels by 0.05 cycle
GLONASS_FLOOR_CYCLES = 0.04  # what an error of some metres in that delay, or in the pseudoranges, turns them by

# From where the models of the atmosphere end.
LOWEST_SIN = 0.035  # of an elevation: two degrees
FARTHEST_BASE_M = 500_000.0
THICKEST_IONOSPHERE_M = 25.0  # straight up on L1: 150 TEC units

# From 32-bit floats, which have to hold a tenth of a millimetre.
HUGE = 1e12  # a variance or a time that stands for infinity, and whose square is still a number
DAMPING = 1e-6  # of the trace of the normal equations
ANCHOR_M = 1200.0  # the longest distance that they hold
LINEAR_M = 60.0  # a move that straight lines of sight follow
MISDATING_CODE_M = 300.0  # a pseudorange this far off misdates its phase by a millimetre
GROSS_CODE_M = 20_000.0  # past this, one bad pseudorange would take the millimetres from the sums of the others
TROPOSPHERE_RISE_M = 0.05  # of height, over which the standard delay changes by 0.02 mm
LARGEST_BASIS_ENTRY = 3000.0  # the product of two is still a whole number
VAGUE_PER_M = 0.01  # one over the sigma of what is unknown, in metres or cycles

# From a Pico 2's time and heap.
LONGEST_AGE_S = 120  # of corrections, whatever the options say: an orbit's window reaches no farther back
OVERDUE_S = 2.0  # an update in steps that has taken this long is finished at once; a Pico 2 needs under half of it
MOST_SETS = 80  # of ephemerides, before stale ones are dropped: more than are ever in view
RENEWALS = 3  # orbits solved in an epoch from new ephemerides, which come all at once; the old ones are still good
ADMISSIONS = 20  # of satellites in one epoch; the rest wait for the next
START_SATELLITES = 14  # that the first position is made from
MOST_PASSES = 8  # of any loop that fits again and again
SWAPS_A_STEP = 250  # of the lattice reduction: about 8 ms
REFRESH_MS = 10_000  # for which what follows from the sky alone is kept, while the same satellites are used
