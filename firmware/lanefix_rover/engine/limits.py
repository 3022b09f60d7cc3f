"""The engine's thresholds, in one place so that `benchmarks.thresholds` can vary them. None is a setting.

Unless a line says otherwise, a value is a round number chosen on the recorded sets, the same for all of them.
"""

# Screening.
DOWNWEIGHT_SIGMAS = 2.5  # past this a measurement loses weight
SLIP_SIGMAS = 4.5  # by chance once in 150,000 phases
SLIP_M = 0.03  # a third of the smallest slip, which is half a cycle
CODE_OUTLIER_SIGMAS = 6.0
LEAST_UNBROKEN = 0.5  # more than this share of the phases must survive an unflagged slip
REPAIR_SIGMA_CYCLES = 0.12  # a slip is repaired only when its size is known this well

# Noise.
CORRELATION_S = 30.0  # how long multipath lasts
CODE_BIAS_S = 600.0  # past this, more pseudoranges of one arc tell little that is new
AGEING_M_S = 0.0005  # how fast a base epoch goes stale
FLOOR_SHARE = 0.35  # of the phase's sigma, which no averaging removes
MISFIT_SHARE = 0.5  # of an arc's latest residual, likewise
LEAST_PHASE_FACTOR = 0.3  # on the variance of a phase, at the cleanest sites
PRIOR_REDUNDANCY = 10.0  # the evidence that it takes to move a learned variance half way

# Atmosphere. The sigmas match what the filter finds on the long baselines once it is fixed.
IONOSPHERE_FROM_M = 2000.0
IONOSPHERE_S = 600.0
IONOSPHERE_PPM_PER_MM = 0.036  # for each mm in 30 s of the base's own ionospheric rate
IONOSPHERE_STEEP_MM = 80.0  # sigma and correlation time grow with the rate over this: large gradients are slow
IONOSPHERE_FIRST_PPM = 0.7  # until that rate is known
IONOSPHERE_LEAST_PPM = 0.15
TROPOSPHERE_S = 10000.0
TROPOSPHERE_PPM = 0.13
TROPOSPHERE_PER_HEIGHT = 4e-5  # 8 cm of unknown wet delay, spread over 2 km of height

# Fixing.
FAILURE_RATE = 0.0003  # the odds on all other integers that a new fix may leave
KEEPING_RATE = 0.02  # the same while the last update was fixed
LEAST_SCALE = 0.5  # small residuals may shrink the variances this far and no further
CHI_SQUARE = 8.0  # for each fixed integer
LEAST_FIXED = 5  # three for the position, and two to check it
LEAST_SHARE = 0.65  # of the integers whose success rate is 99%
ACROSS_M = 0.03  # the largest formal sigmas of a fix
UP_M = 0.07
PARTIAL_LOSS = 1.4  # a partial fix's sigma across, over that with every integer
PARTIAL_LOSS_UP = 1.7
BAD_UPDATES = 10  # in a row, after which every ambiguity starts again

# Shedding an arc from fixing.
SHED_FROM = 10  # integers that should be certain; with fewer, the culprit cannot be told
SHED_CYCLES = 0.15
SHED_SIGMAS = 4.0
SHED_S = 30.0
NEAR_CYCLES = 0.08  # a shed arc this near to an integer comes back
TRIALS_FROM = 3  # bad updates in a row, from which whole sets of arcs are left out in turn

# Holding a fix. Farther out, the atmosphere would lock wrong integers in.
HOLD_TO_M = 10000.0
HOLD_SIGMAS = 2.0  # the held position's sigma over the fix's own
COMMIT_S = 4.0  # between additions to the filter's memory, and between updates while a fix is held
COASTING_ARCS = 12  # unbroken ones that it takes to skip an update
COASTING_SHARE = 0.7  # of all the phases, likewise
