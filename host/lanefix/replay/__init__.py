"""Run the rover on recorded data: files in, one result for each epoch out."""

from lanefix.formats.solutions.results import EpochResult
from lanefix.replay.costs import Cost, bench
from lanefix.replay.dataset import Dataset, Inputs
from lanefix.replay.feeding import feed
from lanefix.replay.loading import load
from lanefix.replay.players import play
from lanefix.replay.results import Summary
from lanefix.replay.running import replay
from lanefix.replay.saving import save
from lanefix.replay.tabulating import columns, signal_columns

__all__ = [
    "Cost",
    "Dataset",
    "EpochResult",
    "Inputs",
    "Summary",
    "bench",
    "columns",
    "signal_columns",
    "feed",
    "load",
    "play",
    "replay",
    "save",
]
