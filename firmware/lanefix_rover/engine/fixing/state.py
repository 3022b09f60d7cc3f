"""The state of the fix. docs/reference/engine.md draws it."""

from lanefix_models.compat import const
from lanefix_rover import reasons
from lanefix_rover.engine import limits

# States.
FLOAT = const(0)  # too few integers have passed their test
FIXED = const(1)  # enough have, and the fix is proved
HELD = const(2)  # enough have, but only with the help of a proved fix that the tracker has carried forward
RECOVERING = const(3)  # integers that should be certain do not fit, so some arc is bad
TENTATIVE = const(4)  # enough have, but under so thin a sky that each update must find them afresh

# What to do about the arcs after an update.
NOTHING = const(0)
READMIT = const(1)  # take back the excluded arcs that fit the fix
EXCLUDE_THE_WORST = const(2)
TRY_A_SUBSET = const(3)
START_AGAIN = const(4)  # end every arc, and try the next subset on the new ones


class FixState:
    """`remedy` is for the latest update. `misfits` counts the updates in RECOVERING, and `trials` the subsets tried.

    `is_anchored` tells whether the tracker's position comes from a proved fix, and so may help the next. While it
    `is_tight`, sound phases have carried it all the way, and integers that pass with its help need no further proof.
    """

    def __init__(self) -> None:
        self.state, self.remedy = FLOAT, NOTHING
        self.misfits = self.trials = 0
        self.is_anchored = self.is_tight = False

    def is_proved(self) -> bool:
        """Whether the last integers stand. They are then kept on weaker evidence than new ones need."""
        return self.state in (FIXED, HELD)

    def lose_evidence(self) -> None:
        """The last fix no longer speaks for the next."""
        if self.is_proved():
            self.state = FLOAT

    def take_verdict(self, passed_as: int, reason: int, is_ample: bool) -> None:
        """Move on after the integers' test, which gave the state `passed_as`. `reason` is why there is no fix, or 0."""
        if reason != reasons.RESIDUALS_TOO_LARGE:
            self.state, self.misfits = passed_as, 0
            self.remedy = EXCLUDE_THE_WORST if reason == reasons.INTEGERS_DISAGREE else NOTHING if reason else READMIT
            return
        self.misfits += 1
        # Integers that stood and now do not fit tell of a slip, and a thin sky cannot tell whose.
        if self.misfits >= limits.MOST_MISFITS or self.is_proved() and not is_ample:
            self.start_again()
        else:
            self.state, self.remedy = RECOVERING, TRY_A_SUBSET if self.misfits > 2 else EXCLUDE_THE_WORST
        self.trials += self.remedy != EXCLUDE_THE_WORST

    def start_again(self) -> None:
        """Some arc is bad, and it cannot be told which."""
        self.state, self.remedy, self.misfits, self.is_tight = RECOVERING, START_AGAIN, 0, False
