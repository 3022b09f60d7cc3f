"""The few choices that the engine leaves to its user."""

LEARN = "learn"


class Options:
    """Engine options. The defaults suit every site; none of them is a tuning knob."""

    def __init__(self) -> None:
        self.base_ecef_01mm: tuple[int, int, int] | None = None  # overrides the position in the base's stream
        self.week_hint = -1  # a GPS week within nine years of the data, for streams that do not tell the era
        self.systems = "GRECJ"
        self.elevation_mask_deg = 5.0
        self.cn0_mask_dbhz = 0.0
        self.max_age_s = 60
        self.restart_every_s = 0  # forget all but ephemerides and base position at each multiple; 0 for never
        # From each antenna's reference point to its phase centre: east, north and up on L1, then on the lower bands.
        self.rover_antenna_01mm: tuple[int, ...] | None = None
        self.base_antenna_01mm: tuple[int, ...] | None = None
        self.second_antenna = False  # whether a second receiver is fed too, for a heading
        self.antenna_distance_m: float | str | None = None  # or LEARN; None if it may change
