from dataclasses import replace
from functools import cache

import pytest
from benchmarks.ppp_days import DAYS

from lanefix import ppp
from lanefix.formats import read_observations


class RealDay:
    """One of the real days, read once."""

    def __init__(self, name):
        self.files, self.truth_m = DAYS[name].files(), DAYS[name].truth_m
        self.observations = read_observations(DAYS[name].observations)
        self.epochs = list(self.observations)
        self.products = DAYS[name].products()
        self.solve = cache(self._solve)

    def hours(self, first, last):
        """Copies of some hours' epochs, for a test to damage."""
        return [
            replace(epoch, code_m=epoch.code_m.copy(), phase_cycles=epoch.phase_cycles.copy(), slip=epoch.slip.copy())
            for epoch in self.epochs[round(first * 120) : round(last * 120)]
        ]

    def solve_epochs(self, epochs, products=None, **options):
        observations = replace(self.observations, read_epochs=lambda: iter(epochs))
        return ppp.solve(observations, products or self.products, ppp.Options(**options))

    def _solve(self, first=0, last=24, **options):
        return self.solve_epochs(self.hours(first, last), **options)


@pytest.fixture(scope="package")
def real_day(data):
    return cache(RealDay)


@pytest.fixture
def brus(real_day):
    return real_day("BRUS")


@pytest.fixture
def esbc(real_day):
    return real_day("ESBC")
