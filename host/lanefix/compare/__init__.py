"""Set two tracks side by side: who fixed when, and how far apart they lie."""

from lanefix.compare.comparison import Comparison, compare
from lanefix.compare.page import write_report
from lanefix.compare.summary import summary_json, summary_lines

__all__ = ["Comparison", "compare", "summary_json", "summary_lines", "write_report"]
