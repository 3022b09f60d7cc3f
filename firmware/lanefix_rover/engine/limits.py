"""Every threshold of the engine. None is a setting.

A name ends in its unit; one with none is a count or a ratio. Unless its line gives a source, a value is a round number
chosen on the recorded sets, the same for all of them. `benchmarks.thresholds` shows how much the main ones matter.
The build writes the values into the code that uses them, so this module takes none of a board's heap.
"""

# Time.
UPDATE_S = 0.9  # the least between two updates: under a second, so that 1 Hz time tags may wander
OVERDUE_S = 2.0  # an update in steps that has taken this long is finished at once; a Pico 2 needs under half of it
NEVER_S = 1e6  # the time since something that has not happened yet
LONGEST_GAP_MS = 130_000  # between two epochs of one run: over twice the slowest data's minute
TAG_SLACK_MS = 20  # a receiver's time tag runs ahead of its round time by up to this

# Ephemerides and orbits.
EPHEMERIS_VALID_MS = 14_400_000  # from its reference time: twice the fit interval, since differencing forgives it
GLONASS_VALID_MS = 3_600_000  # its sets are made for a quarter of an hour either way
QZSS_VALID_MS = 7_200_000  # twice its fit interval
EARLY_SET_MS = 60_000  # a new set may be sent this long before its fit interval begins
MOST_SETS = 80  # in hand before stale ones are dropped: more than are ever in view
RENEWALS = 3  # orbits solved in an epoch from new ephemerides, which come all at once; the old ones are still good
WINDOW_SLACK_MS = 30_000  # how far before its middle step an orbit's window still serves
STAGGER_SLACK_MS = 20_000  # of each step of the windows, in which none of them slides

# Channels. A satellite's worth is its C/N0, and these add to it or take from it.
SECOND_BAND_DB = 12
GLONASS_DB = 14  # less, since it is never fixed
INCUMBENT_DB = 9  # by which a newcomer must beat the poorest satellite that has a channel
UNKNOWN_LEVEL_DBHZ = 40  # of a satellite whose receiver gives no C/N0
ADMISSIONS = 20  # in one epoch; the rest wait for the next, which spreads the cost of starting
REVIEW_MS = 30_000  # between two looks at every satellite's health and ephemeris
REVIEW_EPOCHS = 4  # or slow data would be reviewed in every epoch
MASK_SLACK_DEG = 0.5  # under the elevation mask, at which a satellite loses its channel
MASKED_MS = 60_000  # the least for which it is then left out
RISING_MS_PER_SIN = 6_900_000  # and more for each sine to go: no satellite rises faster than half a degree a minute
SETTING_MS = 1_200_000  # the most

# The base.
MOST_AGE_S = 120  # of corrections, whatever the options say: an orbit's window reaches no farther back
AGE_SLACK_MS = 50  # for the two receivers' time tags
FARTHEST_BASE_M = 500_000.0  # the models of the atmosphere mean nothing by then
FARTHEST_PHYSICAL_M = 50_000.0  # the most that counts of the way to a virtual base's real station
LEAST_COMMON = 4  # satellites at both ends: three for the position and one for the clock
BASE_CHECK_MS = 120_000  # between checks of its stated position against its pseudoranges
BASE_RECHECK_MS = 5000  # the same after it has failed one
BASE_CHECK_SATELLITES = 5  # one more than a position needs
BASE_MISPLACED_M = 50.0  # well beyond the error of a standalone position
BASE_MISPLACED_SIGMAS = 3.0  # of that position, to add
BASE_MOVED_M = 3.0  # from one epoch to the next
BASE_MOVED_SIGMAS = 2.0  # of that move, to add
BASE_MOVED_ONE_IN = 3  # pseudoranges that must have jumped by half as much before a move is fitted
BASE_SILENCE_MS = 60_000  # the longest wait for a moved base to say where it is

# Geometry.
LOWEST_SIN = 0.035  # of an elevation in the models: two degrees, near where the troposphere's mapping ends
USABLE_SIN = 0.036  # just over that, so that no signal is used whose elevation was raised to it
GROSS_CODE_M = 20_000.0  # from the median: more than any error of the point at which a receiver is modelled
ANCHOR_M = 1200.0  # from the rover to its anchor: farther, and 32-bit floats lose the tenth of a millimetre
LINEAR_M = 60.0  # a move that straight lines of sight follow to a tenth of a millimetre
PREDICT_S = 5.0  # the longest for which the last velocity is a better guess than none
LOCATE_PASSES = 5  # enough for a first position, a move, and one more start
TROPOSPHERE_RISE_M = 0.05  # after which the standard delay is worked out again; it has changed by 0.02 mm

# The first position, and positions with no base.
LEAST_SATELLITES = 4  # three for the position and one for the clock
START_SATELLITES = 14  # ample for a rough position, and for its outliers
START_OUTLIERS = 3
START_OUTLIER_M = 500.0
START_PASSES = 8
START_STEP_M = 1000.0  # after a step under this, the next would be centimetres
LEAST_RADIUS_M = 6_245_000.0  # from the Earth's centre: 110 km under the poles
MOST_RADIUS_M = 6_557_000.0  # and 180 km over the equator
SINGLE_IONOSPHERE_M = 3.0  # a typical delay straight up on L1, and as good a guess at its sigma
SINGLE_CODE_FACTOR = 9.0  # on a pseudorange's variance: taking out the ionosphere triples its sigma
SINGLE_GLONASS_M2 = 25.0  # for its channel biases
SINGLE_ORBIT_M2 = 2.0  # for broadcast orbits and clocks
SINGLE_BANDS_APART = 0.1  # the least difference in dispersion that is divided by
SINGLE_SPREAD_M2 = 400.0  # of a position from two bands, past which each band is tried alone

# Screening pseudoranges.
DAMPING = 1e-6  # of the trace of the normal equations: about what 32-bit floats resolve
LARGEST_FLOAT = 3e38  # that 32 bits hold
DOWNWEIGHT_SIGMAS = 2.5  # past this a measurement loses weight
CODE_OUTLIER_SIGMAS = 6.0
HOPELESS_SIGMAS = 100.0  # a fit that still has such an outlier gives no position
MOST_OUTLIERS = 8
CODE_SPREAD_M2 = 1e4  # a position known no better than this is none
CODE_REDUNDANCY = 1.5  # the least at which an outlier can be told from the rest
MEAN_OVER_MEDIAN = 2.2  # of a chi-square with one degree of freedom
MOST_TYPICAL_TEST = 25.0  # one gross error drags every residual along, so the typical one counts up to here only
CODE_BASELINE_SHARE = 4e-6  # the atmosphere's share in a pseudorange's sigma
MISDATING_CODE_M = 300.0  # a pseudorange this far off misdates its phase too, by a millimetre

# Screening phases.
SLIP_SIGMAS = 4.5  # by chance once in 150,000 phases
SLIP_M = 0.03  # a third of the smallest slip, which is half a cycle
MOST_SLIPS = 12
LEAST_UNBROKEN = 0.5  # more than this share of the phases must survive an unflagged slip
FEW_PHASES = 12  # among fewer, a further slip of one cycle can hide in the position
COUNTED_SLIPS = 3  # each of the first so many asks for one more of redundancy among the rest
SPARE_REDUNDANCY = -0.5  # on top of that: half a measurement less, for rounding
SPARE_REDUNDANCY_OF_FEW = 2.5  # the same among few phases
ABSENT_ARCS_RATIO = 1.5  # arcs over measured phases, from which the rover waits for the absent ones
YOUNG_ARC_S = 5.0  # a flagged arc under this age is no sign of a mass slip: some receivers flag weak signals always
ARC_GAP_S = 15.0  # an arc outlives a gap this long
ARC_GAP_EPOCHS = 2.1  # or one missed epoch
LOOSE_MOVE_M = 0.1  # a move known no better than this came from pseudoranges, not from phases
REPAIR_SIGMA_CYCLES = 0.12  # a slip is repaired only when its size is known this well
REPAIR_SIGMAS = 3  # and lies this near to a whole number
REPAIR_CYCLES = 0.2  # and this near too
LARGEST_REPAIR_M = 3000.0  # past this, floats no longer hold the fraction of a cycle
SKY_TURN_RAD_S = 2e-4  # how fast a line of sight turns, and so shows an error of the position
IONOSPHERE_DRIFT_PER_S = 2e-9  # of the baseline, for each ppm: the delay changes by its own size in 500 s

# Carrying a position forward.
CARRY_REDUNDANCY = 1.5  # the least among the unbroken phases at which the move counts as checked
CARRY_SHARE = 0.5  # of a move's covariance: the other half is the last epoch's noise, which cancels
COASTING_ARCS = 12  # unbroken ones that it takes to skip an update
COASTING_SHARE = 0.7  # of all the phases, likewise

# Noise.
AGEING_M_S = 0.0005  # how fast a base epoch goes stale
CORRELATION_S = 30.0  # how long multipath lasts
CODE_BIAS_S = 600.0  # past this, more pseudoranges of one arc tell little that is new
GLONASS_CODE_M2 = 1.0  # receivers of two makes disagree by metres on each of its channels
CODELESS_DB = 12.0  # the most by which tracking P(Y) without its code understates a signal
HORIZON_DBHZ = 39.0  # a typical C/N0, where the receiver gives none
ZENITH_GAIN_DB = 10.0  # and what the antenna adds to it straight up
VARIANCES_MS = 1000  # for which they are kept, while the same signals are heard
NOISE_MEMORY_S = 120.0
NOISE_INDEPENDENT_S = 5.0  # updates that are closer together tell much the same
LONGEST_LESSON_S = 60.0  # the most that one update counts for
FIRST_REDUNDANCY = 3.0  # the evidence that it takes to move the pseudoranges' common factor half way
PRIOR_REDUNDANCY = 10.0  # the same for a group's factor, and for the phases'
MOST_CODE_SQUARE = 16.0  # of one residual over its variance: four sigmas
LEAST_CODE_FACTOR = 0.25
MOST_CODE_FACTOR = 25.0
LEAST_PHASE_FACTOR = 0.3  # on the variance of a phase, at the cleanest sites
MOST_PHASE_FACTOR = 16.0
IONOSPHERE_REDUNDANCY = 0.7  # the share of the phases' redundancy that the ionosphere's states leave
LEAST_FOLLOWED_FACTOR = 0.1  # the phases' factor is at least a power of the pseudoranges', or of this
FOLLOWING_POWER = 0.35
CLEAN_FOLLOWING_POWER = 2.0  # at a clean site with ionosphere states, whose phases' variance need cover no ionosphere

# The filter.
VAGUE_PER_M = 0.01  # one over the sigma of a new position, or of a new ambiguity in cycles
COMMIT_S = 4.0  # between additions to the filter's memory, and between updates while a fix is held
LONGEST_AGEING_S = 600.0  # of the atmosphere in one step

# Atmosphere. The sigmas match what the filter finds on the long baselines once it is fixed.
IONOSPHERE_FROM_M = 2000.0
IONOSPHERE_S = 600.0
IONOSPHERE_PPM_PER_MM = 0.036  # for each mm in 30 s of the base's own ionospheric rate
IONOSPHERE_STEEP_MM = 80.0  # sigma and correlation time grow with the rate over this: large gradients are slow
IONOSPHERE_MOST_GROWTH = 1.6  # by that, as far as the recorded sets go
IONOSPHERE_FIRST_PPM = 0.7  # until that rate is known
IONOSPHERE_LEAST_PPM = 0.15
IONOSPHERE_WIDENING = 3.0  # the most by which the filter's own estimates widen the prior
IONOSPHERE_ESTIMATES = 4  # the fewest of them that may
IONOSPHERE_RISE = 1.3  # a prior that grows by more than this is followed at once
IONOSPHERE_FALL = 0.6  # and one that shrinks to less than this
RATE_SPAN_MS = 29_500  # over which the base's rate is taken: 30 s, less a wandering tag
RATE_LONGEST_SPANS = 10
RATE_SATELLITES = 3  # the fewest that have a median
RATE_WILDEST_MM = 200.0  # in 30 s. Past this the base has restarted without saying so.
RATE_OVER_MEDIAN = 5.0  # the most that one satellite counts for, since it may have slipped
RATE_MEMORY_SPANS = 20
TROPOSPHERE_S = 10000.0
TROPOSPHERE_PPM = 0.13
TROPOSPHERE_PER_HEIGHT = 4e-5  # 8 cm of unknown wet delay, spread over 2 km of height

# Bootstrapping.
FLOOR_SHARE = 0.35  # of the phase's sigma, which no averaging removes
MISFIT_SHARE = 0.5  # of an arc's latest residual, likewise
UNKNOWN_BIAS_CYCLES = 1.0  # the sigma of an arc that is not to be fixed
MOST_SWAPS = 2500  # of the reduction in one update; the next carries on
SWAPS_A_STEP = 250  # about 8 ms on a Pico 2
LARGEST_BASIS_ENTRY = 3000.0  # past this the basis starts again, before floats lose its integers

# Accepting integers.
FAILURE_RATE = 0.0003  # the odds on all other integers that a new fix may leave
KEEPING_RATE = 0.02  # the same while the last update was fixed
KEEPING_ARCS = 4  # that must be unbroken for the last fix to count: enough for a position
WORST_SIGMA_CYCLES = 0.5  # at which bootstrapping stops
CERTAIN_SIGMA_CYCLES = 1 / 12  # under this, an integer's failure rate is below 2e-9
CANDIDATE_SUCCESS = 0.99  # the success rate of the integers that should be certain
NEGLIGIBLE_MARGIN = 16.0  # a rival that is less likely by this power of e is not counted
SCALE_PRIOR = 4  # integers' worth of evidence that the variances are right
LEAST_SCALE = 0.5  # small residuals may shrink the variances this far and no further
SCALE_MOST_PPM = 2.5  # of the ionosphere, which raises that floor, as far as the recorded sets go
MISFIT_GAIN = 0.3  # the share of each update in the remembered misfit
CHI_SQUARE = 8.0  # for each fixed integer
USUAL_CHI_SQUARE = 1.5  # a fix with a larger one is that much less precise
LEAST_FIXED = 5  # three for the position, and two to check it
LEAST_SHARE = 0.65  # of the integers that should be certain
ACROSS_M = 0.03  # the largest formal sigmas of a fix
UP_M = 0.07
PARTIAL_LOSS = 1.4  # a partial fix's sigma across, over that with every integer
PARTIAL_LOSS_UP = 1.7

# Recovering from integers that do not fit.
EXCLUDE_FROM = 10  # integers that should be certain; with fewer, the culprit cannot be told
SOUND_FOR_EACH_EXCLUDED = 3  # likewise
EXCLUDE_CYCLES = 0.15
EXCLUDE_SIGMAS = 4.0
EXCLUDE_S = 30.0
NEAR_CYCLES = 0.08  # an excluded arc this near to an integer comes back
EXCLUDED_DISCOUNT = 0.95  # on its weight in its group's common offset
TRIALS_FROM = 3  # misfits in a row, from which whole sets of arcs are left out in turn
TRIAL_PARTS = 4  # into which the satellites are divided for that
MOST_MISFITS = 10  # in a row, after which every ambiguity starts again

# Holding a fix. Farther out, the atmosphere would lock wrong integers in.
HOLD_TO_M = 10000.0
HOLD_SIGMAS = 2.0  # the held position's sigma over the fix's own

# The report. The widenings put about 95% of the errors on the static sets inside the 95% bound.
FLOAT_WIDENING = 2.5
FIXED_WIDENING = 1.5
MOST_MISFIT_WIDENING = 3.0  # which a fix's chi-square adds to that
ORBIT_SHARE = 1e-7  # of the baseline: 2 m of orbit error at 20,000 km
LARGEST_VARIANCE_M2 = 1e12  # past this the arithmetic has broken down
DOPPLER_SIGNALS = 6  # four for the velocity and the clock, and two to check them
DOPPLER_M2_S2 = 1.0  # the most mean square residual of a believable fit
DOPPLER_SPREAD = 1e3  # the most variance of one, in the units of the pseudoranges' weights
DOP_MS = 10_000  # for which the dilution of precision is kept, while the same satellites are used
MOST_DOP = 99.9  # the most that NMEA has room for
