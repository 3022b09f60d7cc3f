"""Reason codes: why a signal was left out, an arc was reset or a fix was refused.

The numbers are stored in recordings, so a code never changes its meaning. The words for each code are in
`explanations`, which a board loads only when asked.
"""

OK = 0

# Why an epoch is not fixed.
TOO_FEW_SATELLITES = 1
NO_EPHEMERIS = 2  # also for one satellite
NO_CORRECTIONS = 3
CORRECTIONS_TOO_OLD = 4
NO_BASE_POSITION = 5
BASE_POSITION_WRONG = 6
NO_COMMON_SIGNALS = 7
TOO_FEW_PHASES = 8
CONVERGING = 9
INTEGERS_DISAGREE = 10
WEAK_GEOMETRY = 11
PARTIAL_FIX_TOO_WEAK = 12
RESIDUALS_TOO_LARGE = 13
BASE_TOO_FAR = 14
UNPROTECTED = 15
CORRECTIONS_AGEING = 16
BASE_MOVED = 17
NO_DIRECTION = 18

# Why a signal is not fully used.
BELOW_MASK = 20
WEAK_SIGNAL = 21
UNHEALTHY = 22
NOT_AT_BASE = 23
SPARE_SIGNAL = 24
NO_FREE_CHANNEL = 25
SYSTEM_OFF = 26
NO_PHASE = 27
HALF_CYCLE = 28
CODE_OUTLIER = 29
PHASE_OUTLIER = 30
BIAS_UNKNOWN = 31
GROUP_BIASED = 32

# Why one arc, or all of them, began again.
LOCK_LOST = 40
BASE_LOCK_LOST = 41
SLIP_DETECTED = 42
SLIP_REPAIRED = 43
SIGNAL_CHANGED = 44
SIGNAL_LOST = 45
BASE_CHANGED = 46
RESTARTED = 47
TIME_JUMP = 48
FILTER_RESET = 49
SLIP_UNATTRIBUTED = 50

# Why an epoch has no heading, beside the reasons why one is not fixed.
NO_SECOND_EPOCH = 60
ANTENNAS_SHARE_TOO_LITTLE = 61
DISTANCE_DISAGREES = 62
ANTENNAS_TOO_CLOSE = 63
EPOCHS_APART = 64
