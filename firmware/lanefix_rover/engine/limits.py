"""The engine's thresholds, in one place so that a study can vary them. None is a setting."""

# Screening.
DOWNWEIGHT_SIGMAS = 2.5
SLIP_SIGMAS = 4.5
SLIP_M = 0.03
CODE_OUTLIER_SIGMAS = 6.0
REPAIR_SIGMA_CYCLES = 0.12  # a slip is repaired only when its size is known this well

# Noise.
CORRELATION_S = 30.0  # how long multipath lasts
CODE_BIAS_S = 600.0  # past this, more pseudoranges of one arc tell little that is new
AGEING_M_S = 0.0005  # how fast a base epoch goes stale
FLOOR_SHARE = 0.35  # of the phase's sigma, which no averaging removes

# Atmosphere.
IONOSPHERE_FROM_M = 2000.0
IONOSPHERE_S = 600.0
IONOSPHERE_PPM_PER_MM = 0.044  # for each mm in 30 s of the base's own ionospheric rate
IONOSPHERE_LEAST_PPM = 0.15
TROPOSPHERE_S = 10000.0
TROPOSPHERE_PPM = 0.13
TROPOSPHERE_PER_HEIGHT = 4e-5

# Fixing.
FAILURE_RATE = 0.0003
KEEPING_RATE = 0.02
CHI_SQUARE = 8.0
LEAST_FIXED = 5
LEAST_SHARE = 0.65
ACROSS_M = 0.03
UP_M = 0.07
PARTIAL_LOSS = 1.4
PARTIAL_LOSS_UP = 1.7
BAD_UPDATES = 10
GROUP_PRIOR = 10.0
COMMIT_S = 4.0
FIRST_PPM = 0.7
LEAST_SCALE = 0.5
PHASE_PRIOR = 10.0
PHASE_GAIN = 1.0
PHASE_LEAST = 0.1
HOLD_TO_M = 10000.0
HOLD_SIGMAS = 2.0
SETTLED_S = 4.0
SETTLED_ARCS = 12
MISFIT = 0.25
SHED_FROM = 10
SHED_RATIO = 3
SHED_CYCLES = 0.15
SHED_SIGMAS = 4.0
SHED_S = 30.0
