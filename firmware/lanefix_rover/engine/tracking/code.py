"""The fit of the rover's pseudoranges: against the base's if that can be done, else alone."""

from math import radians, sin, sqrt

from lanefix_rover.engine import bounds, limits
from lanefix_rover.engine.fixing.acceptance import allow_for_reflections, variance_factor
from lanefix_rover.engine.tracking.fit import Fit
from lanefix_rover.engine.tracking.screening import screen_code
from lanefix_rover.kernels.arrays import np, overwrite, scalar, zeros
from lanefix_rover.kernels.chosen import keep_above, keep_within
from lanefix_rover.kernels.layout import SLOTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.engine.sky.channels import Channels
    from lanefix_rover.engine.tracking.base import Base
    from lanefix_rover.engine.tracking.reading import Reading
    from lanefix_rover.engine.tracking.scratch import Scratch
    from lanefix_rover.engine.tracking.single import Single
    from lanefix_rover.engine.tracking.variances import Variances
    from lanefix_rover.kernels.arrays import Array
    from lanefix_rover.options import Options

_USABLE_SIN = bounds.LOWEST_SIN + bounds.DAMPING  # so that no signal is used whose elevation was raised in the models


class Code:
    """After `solve`, `is_paired` tells whether `fit` is of single differences. If so, `used` is 1 for those in use."""

    def __init__(
        self,
        rover: "Reading",
        base: "Base",
        channels: "Channels",
        single: "Single",
        variances: "Variances",
        scratch: "Scratch",
    ) -> None:
        self._rover, self._base, self._channels = rover, base, channels
        self._single, self._variances, self._scratch = single, variances, scratch
        self.fit = Fit()
        self.used, self._unmasked = zeros(SLOTS), zeros(SLOTS)

    def reset(self, options: "Options") -> None:
        """Take the masks from these options. Comes before any other call."""
        self.least_sin = max(sin(radians(options.elevation_mask_deg)), _USABLE_SIN)
        self._least_dbhz = options.cn0_mask_dbhz
        self.is_paired = False
        self.baseline_m = self.rise_m = 0.0  # the last is the rover's height over the base
        self._rover_anchor: object = None
        self._base_anchor: object = None
        self._to_base_m: "Array" = None  # from the rover's anchor

    def expect(self, has_base: bool) -> None:
        """Say whether the epoch that comes has a base epoch to be paired with."""
        self.is_paired = has_base

    def solve(self, tow_ms: int) -> bool:
        """Fit the rover's latest reading. False when it gives no position."""
        rover, unmasked = self._rover, self._unmasked
        overwrite(unmasked, rover.present)
        keep_above(unmasked, rover.sin_el, self.least_sin)
        if self._least_dbhz:
            unmasked *= (rover.cn0_dbhz >= self._least_dbhz) + (rover.cn0_dbhz == 0)
        if self.is_paired and self._solve_paired(tow_ms):
            return True
        has_position = self._single.solve(self.fit, rover, unmasked)
        self.is_paired = self.is_paired and not has_position
        return has_position

    def keep_to(self, alive: "Array") -> None:
        """After a fit with no base, make `used` the signals that are heard and have these arcs."""
        overwrite(self.used, self._unmasked)
        self.used *= alive

    def covariance(self) -> "Array":
        """Of the position that the latest fit gave, by its variance factor."""
        factor = variance_factor(*self.fit.misfit(), limits.LEAST_VARIANCE_FACTOR)
        covariance = self.fit.covariance * factor
        allow_for_reflections(covariance, max(factor, limits.CHI_SQUARE * self._single.has_reflections))
        return covariance

    def _solve_paired(self, tow_ms: int) -> bool:
        rover, base, fit, used = self._rover, self._base.reading, self.fit, self.used
        self._measure_baseline()
        self._variances.assess(rover, base, tow_ms)
        overwrite(used, self._unmasked)
        used *= base.present
        keep_above(used, base.sin_el, _USABLE_SIN)
        code_m, code_m2, _ = self._scratch.vectors
        overwrite(code_m2, self._variances.code_m2)
        code_m2 += scalar((limits.CODE_BASELINE_SHARE * self.baseline_m) ** 2)
        overwrite(fit.weights, used)
        fit.weights /= code_m2
        overwrite(code_m, rover.code_m)
        code_m -= base.code_m
        if not screen_code(fit, rover.slopes, code_m, self._channels.members):
            return False
        keep_within(used, fit.residuals, bounds.MISDATING_CODE_M)
        return self.baseline_m < bounds.FARTHEST_BASE_M

    def _measure_baseline(self) -> None:
        site, base = self._rover.site, self._base
        if site.anchor_01mm is not self._rover_anchor or base.site.anchor_01mm is not self._base_anchor:
            self._rover_anchor, self._base_anchor = site.anchor_01mm, base.site.anchor_01mm
            self._to_base_m = site.offset_to(base.site.anchor_01mm)
        apart = self._to_base_m - site.offset_m
        self.baseline_m = sqrt(np.dot(apart, apart))
        self.rise_m = site.height_m + float(site.offset_m[2]) - base.site.height_m
        if base.station and base.station.physical_01mm:  # a virtual base keeps the real one's antenna and weather
            apart = site.offset_to(base.station.physical_01mm) - site.offset_m
            self.baseline_m = max(self.baseline_m, min(sqrt(np.dot(apart, apart)), limits.FARTHEST_PHYSICAL_M))
