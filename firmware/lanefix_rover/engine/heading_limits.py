"""The tuned numbers that only the heading's engine has. It takes all its others from `limits`.

The build writes the values into the code that uses them, so this module takes none of a board's heap.
"""

# Calling a heading proved. These bound its protection level, sideways to the baseline.
PROTECTION_RAD = 0.05  # just under 3 degrees
LEAST_PROTECTION_M = 0.05  # antennas under a metre apart are allowed this much, and so a wider angle
LEAST_ACROSS_M = 0.2  # between the antennas, seen from above: at this, the angle allowed is 14 degrees

AMPLE_INTEGERS = 16  # fewer have all fitted wrongly at once, in simulations with strong multipath

# Where reflections abound, one epoch's phases may fit wrong integers by chance, but the next ones soon do not.
DOUBTFUL_MISFIT = 2.0  # the misfit of a search, or of several, from which a new fix is on trial
TRIAL_S = 1.9  # for which it must then stand before it is reported: three epochs at 1 Hz

DISTANCE_M = 0.01  # the sigma of a distance that was taken with a tape, between phase centres that cannot be seen
IONOSPHERE_PPM = 2.0  # of the baseline, straight up on L1: an active day's, since no state takes it up

# Where the two receivers measure at different instants.
ACCELERATION_M_S2 = 4.0  # the sigma of one that is not known: hard braking
SPEED_M_S = 30.0  # likewise
TURNING_M_S = 1.0  # of the second antenna's velocity about the first's
