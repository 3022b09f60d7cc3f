"""The mean of a still antenna's positions."""

from lanefix_models.gpstime import diff_ms


class Average:
    """`span_ms` is the time that the positions cover, with no pause counted as more than `longest_step_ms`.

    The sums are integers, which a day's worth does not round.
    """

    def __init__(self, longest_step_ms: int = 30_000) -> None:
        self.span_ms, self._longest_step_ms = 0, longest_step_ms
        self._sums, self._weight, self._tow_ms = [0, 0, 0], 0, 0

    def add(self, ecef_01mm: tuple[int, int, int], tow_ms: int, weight: int = 1) -> None:
        """Take a position."""
        if self._weight:
            self.span_ms += min(abs(diff_ms(tow_ms, self._tow_ms)), self._longest_step_ms)
        self._sums = [total + weight * part for total, part in zip(self._sums, ecef_01mm)]
        self._weight, self._tow_ms = self._weight + weight, tow_ms

    def mean_01mm(self) -> tuple[int, int, int]:
        """Of at least one position."""
        x, y, z = [(2 * total + self._weight) // (2 * self._weight) for total in self._sums]
        return x, y, z
