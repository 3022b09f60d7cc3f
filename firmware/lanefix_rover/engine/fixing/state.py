"""The state of the fix. docs/engine.md draws it."""

from lanefix_models.compat import const
from lanefix_rover import reasons
from lanefix_rover.engine import limits

# States.
FLOAT = const(0)  # too few integers have passed their test
FIXED = const(1)  # enough have
HELD = const(2)  # and the filter's memory has been told the position that they gave
RECOVERING = const(3)  # integers that should be certain do not fit, so some arc is bad

# What to do about the arcs after an update.
NOTHING = const(0)
READMIT = const(1)  # take back the excluded arcs that fit the fix
EXCLUDE_THE_WORST = const(2)
TRY_A_SUBSET = const(3)
START_AGAIN = const(4)  # end every arc, and try the next subset on the new ones


class FixState:
    """`remedy` is for the latest update. `misfits` counts the updates in RECOVERING, and `trials` the subsets tried."""

    def __init__(self) -> None:
        self.state, self.remedy = FLOAT, NOTHING
        self.misfits = self.trials = 0
        self._when_accepted = FIXED  # or HELD, while the filter's memory has a fixed position

    def is_fixed(self) -> bool:
        """Whether the last integers passed. They are then kept on weaker evidence than new ones need."""
        return self.state in (FIXED, HELD)

    def lose_evidence(self) -> None:
        """The last fix no longer speaks for the next."""
        if self.is_fixed():
            self.state = FLOAT

    def take_verdict(self, is_accepted: bool, reason: int, has_late_slip: bool) -> None:
        """Move on after the integers' test. `reason` is why the position is not fixed, or 0."""
        if reason != reasons.RESIDUALS_TOO_LARGE:
            self.state, self.misfits = self._when_accepted if is_accepted else FLOAT, 0
            self.remedy = EXCLUDE_THE_WORST if reason == reasons.INTEGERS_DISAGREE else NOTHING if reason else READMIT
            return
        self.state = RECOVERING
        self.misfits += 1
        # Slips that had to wait for more phases may have been blamed on the wrong ones, and no subset mends that.
        if has_late_slip or self.misfits >= limits.MOST_MISFITS:
            self.remedy, self.misfits = START_AGAIN, 0
        else:
            self.remedy = TRY_A_SUBSET if self.misfits >= limits.TRIALS_FROM else EXCLUDE_THE_WORST
        self.trials += self.remedy != EXCLUDE_THE_WORST

    def commit(self, holds: bool) -> None:
        """The filter's memory has taken an epoch, with or without its fixed position."""
        self._when_accepted = HELD if holds else FIXED
        if self.is_fixed():
            self.state = self._when_accepted
