"""The limits past which an input is refused. Each lies well above anything real."""

# The longest RINEX 3 line, with 999 observation types, has 15,987 characters.
MAX_LINE_BYTES = 16_384

# RINEX counts an epoch's satellites in three digits; about 60 are in view of the best receivers.
MAX_SATELLITES = 255

# RINEX 4.02 defines under 150 observation types for any one system.
MAX_OBSERVATION_TYPES = 255

# A header that lists the observations of every satellite has about 1,000 lines.
MAX_HEADER_LINES = 20_000

# The lines of one epoch or navigation record. RINEX 2 with 60 satellites and 30 types has 360 lines of 80 bytes.
MAX_RECORD_LINES = 5_000
MAX_RECORD_BYTES = 1 << 20

# A day of every signal at 1 Hz is about 1.5 GB of RINEX.
MAX_UNPACKED_BYTES = 8 << 30

# Hatanaka with bzip2, the tightest real packing, reaches about 15. Small files are not held to the ratio.
MAX_EXPANSION = 200
EXPANSION_FREE_BYTES = 32 << 20

# Hatanaka inside gzip inside zip is three.
MAX_LAYERS = 5

# A day of 15-minute files for five systems and the observations is 576.
MAX_ARCHIVE_MEMBERS = 1_000

# A stream may begin with text or inside a frame, but a file with no frame in so many bytes is something else.
MAX_LEADING_BYTES = 1 << 20

# Settings and station lists are a few kilobytes.
MAX_TEXT_BYTES = 16 << 20

# No broadcast field, shifted to the scale of an ephemeris record, comes near this.
LARGEST_EPHEMERIS_FIELD = 1 << 40
