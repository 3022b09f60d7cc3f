"""Simulated rovers and reference stations with a known truth, made from a seed and no file."""

from lanefix.simulate.receiver import Receiver
from lanefix.simulate.scenario import Outage, Scenario, Slip, Street
from lanefix.simulate.scoring import DEMO, Score, run, score
from lanefix.simulate.simulation import Simulation

__all__ = ["DEMO", "Outage", "Receiver", "Scenario", "Score", "Simulation", "Slip", "Street", "run", "score"]
