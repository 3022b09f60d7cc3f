"""Every tuned number of the engine but those of the noise model, `lanefix_models.noise`. None is a setting.

A name ends in its unit; one with none is a count or a ratio. Unless its line gives a source, a value is a round number
chosen on the recorded sets, the same for all of them. `benchmarks.thresholds` shows how much the main ones matter.
The build writes the values into the code that uses them, so this module takes none of a board's heap.
"""

# Time.
UPDATE_S = 0.9  # the least between two updates: under a second, so that 1 Hz time tags may wander
TAG_SLACK_MS = 50  # by which a time tag may miss its round time
BRIEF_S = 5.0  # for so long a rover's speed and a signal's surroundings stay much the same
ARC_GAP_S = 15.0  # an arc outlives a gap this long, or one missed epoch
STALE_S = 50.0  # of corrections, from which a position that is not fixed counts as differential
FADE_S = 60.0  # in which the last relative position gives way to a standalone one

# Channels. A satellite's worth is its C/N0.
BAND_DB = 12  # more for a second band, and less for GLONASS, which may not be fixed
INCUMBENT_DB = 9  # by which a newcomer must beat the poorest satellite that has a channel
MASK_SLACK_DEG = 0.5  # under the elevation mask, at which a satellite loses its channel
MASKED_MS = 1_200_000  # the longest for which it is then left out

# The base.
FARTHEST_PHYSICAL_M = 50_000.0  # the most that counts of the way to a virtual base's real station
BASE_MISPLACED_M = 50.0  # well beyond the error of a standalone position

# Positions with no base.
SINGLE_IONOSPHERE_M = 3.0  # a typical delay straight up on L1, and as good a guess at its sigma
SINGLE_GPS_M2 = 0.9  # for the broadcast orbits, clocks and group delays of GPS and QZSS
SINGLE_GALILEO_M2 = 0.15
SINGLE_BEIDOU_M2 = 6.0  # of BeiDou, whose two generations differ
SINGLE_GLONASS_M2 = 9.0  # of GLONASS, with its channel biases

# Tests of measurements.
TEST_SIGMAS = 4.5  # a normal error passes this once in 150,000 times
DOWNWEIGHT_SIGMAS = 2.5  # past this a measurement loses weight
CODE_OUTLIER_SIGMAS = 6.0  # more than for phases, since the errors of pseudoranges have long tails
CODE_SIGMA_M = 100.0  # a position known no better than this is none
DOPPLER_M2_S2 = 1.0  # the most mean square residual of a believable velocity
AGREEMENT_RATE = 0.1  # the least chance that one spare satellite agrees with a slip, as geometries go
MISBLAME_RATE = 0.004  # the chance that may be taken of blaming a slip on the wrong satellite
AMPLE_RATE = 8e-5  # a sky is ample if slipped phases would agree less often than this: it takes nine satellites
NEAR_CYCLES = 0.15  # of a whole number, for a slip to be repaired or for an arc to be fixed

# Noise.
CLOCK_M_S = 0.0006  # how fast a satellite's clock strays from its model; measured on the bases' own phases
UNSEEN_M_S2 = 0.2  # the least sigma of a move by Doppler, for each square second: jolts between two epochs
CORRELATION_S = 30.0  # how long multipath lasts
CODE_BIAS_S = 600.0  # past this, more pseudoranges of one arc tell little that is new
GLONASS_CODE_M2 = 1.0  # receivers of two makes disagree by metres on each of its channels
CODE_BASELINE_SHARE = 4e-6  # the atmosphere's share in a pseudorange's sigma
CODELESS_DB = 12.0  # the most by which tracking P(Y) without its code understates a signal
HORIZON_DBHZ = 39  # a typical C/N0, where the receiver gives none
ZENITH_GAIN_DB = 10.0  # and what the antenna adds to it straight up
NOISE_MEMORY_S = 120.0
PRIOR_REDUNDANCY = 10.0  # the evidence that it takes to move a learned weight half way
LEAST_FACTOR = 0.25  # on a modelled variance, at the cleanest sites
MOST_FACTOR = 25.0  # and at the worst
FOLLOWING_POWER = 0.35  # the phases' factor is at least this power of the pseudoranges'
CHANGE_HEADROOM = 3.0  # of a phase's variance in the test for slips, over its mean square: the tails are long
REFLECTIONS_ACROSS = 1.5  # the most that reflections add to a position's variance, as a multiple of it
REFLECTIONS_UP = 5.0
COMMIT_S = 4.0  # between additions to the filter's memory, and the longest that an update may wait

# Atmosphere. The sigmas match what the filter finds on the long baselines once it is fixed.
IONOSPHERE_FROM_M = 2000.0
IONOSPHERE_S = 600.0
IONOSPHERE_PPM_PER_M_S = 1080.0  # its gradient, for the rate at which it changes above the base
IONOSPHERE_STEEP_M_S = 0.0027  # gradient and correlation time grow with the rate over this: large ones are slow
IONOSPHERE_MOST_GROWTH = 1.6
IONOSPHERE_FIRST_M_S = 0.00055  # the rate until it has been measured
IONOSPHERE_LEAST_PPM = 0.15
IONOSPHERE_WILDEST_M_S = 0.007  # past this the base has restarted without saying so
IONOSPHERE_WIDENING = 3.0  # the most by which the filter's own estimates widen the prior
IONOSPHERE_STEP = 1.3  # a prior that changes by more than this is followed at once
TROPOSPHERE_S = 10000.0
TROPOSPHERE_PPM = 0.13
TROPOSPHERE_PER_HEIGHT = 4e-5  # 8 cm of unknown wet delay, spread over 2 km of height
ORBIT_SHARE = 1e-7  # of the baseline: 2 m of orbit error at 20,000 km

# Accepting integers.
FLOOR_SHARE = 0.35  # of the phase's sigma, which no averaging removes
MISFIT_SHARE = 0.5  # of an arc's latest residual, likewise
FAILURE_RATE = 0.0003  # the odds on all other integers that a new fix may leave; see docs/reference/engine.md
PROVING_RATE = 3e-5  # the same, for a fix under a thin sky to count as proved
PROVING_FACTOR = 0.8  # the least variance factor with which those odds are taken
KEEPING_RATE = 0.02  # the same while a proved fix stands
CANDIDATE_SUCCESS = 0.99  # the success rate of the integers that should be certain
FACTOR_PRIOR = 4  # residuals' worth of evidence that the variance factor is 1
LEAST_VARIANCE_FACTOR = 0.5  # a good fit is partly luck
CHI_SQUARE = 8.0  # for each integer; past it the model is wrong
LEAST_SHARE = 0.65  # of the integers that should be certain
GLONASS_COMMITS = 3  # in which its phases must have shown one delay
MOST_MISFITS = 10  # in a row, after which every ambiguity starts again
HOLD_TO_M = 10000.0  # farther out, the ionosphere would hide wrong integers that a carried position had suggested

# Calling a position fixed.
ACROSS_M = 0.04  # its largest sigmas
UP_M = 0.09
PARTIAL_LOSS = 1.4  # a partial fix's sigma across, over that with every integer
PARTIAL_LOSS_UP = 1.7
PROTECTION_ACROSS_M = 0.2  # its largest protection levels
PROTECTION_UP_M = 0.4
