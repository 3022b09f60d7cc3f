"""Run the rover on recorded data: files in, one result for each epoch out."""

from lanefix.replay.costs import Cost, bench
from lanefix.replay.dataset import Dataset, Inputs
from lanefix.replay.feeding import feed
from lanefix.replay.loading import load
from lanefix.replay.players import play
from lanefix.replay.results import EpochResult, Summary
from lanefix.replay.running import replay
from lanefix.replay.saving import save

__all__ = ["Cost", "Dataset", "EpochResult", "Inputs", "Summary", "bench", "feed", "load", "play", "replay", "save"]
