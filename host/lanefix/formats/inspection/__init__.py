"""What a file holds, and what it can serve as."""

from lanefix.formats.inspection.describing import inspect
from lanefix.formats.inspection.description import Description
from lanefix.formats.inspection.summary import summary_lines

__all__ = ["Description", "inspect", "summary_lines"]
