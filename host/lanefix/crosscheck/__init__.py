"""Audit the firmware's fixes against LAMBDA and the reference engine, and compare Liu's strategies."""

from lanefix.crosscheck.running import crosscheck
from lanefix.crosscheck.strategies import compare_strategies
from lanefix.crosscheck.tally import Tally, summarise
from lanefix.crosscheck.verdicts import Outcome, Verdict

__all__ = ["Outcome", "Tally", "Verdict", "compare_strategies", "crosscheck", "summarise"]
