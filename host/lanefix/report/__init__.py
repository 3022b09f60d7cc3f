"""HTML reports: one file that works offline, with plots that zoom."""

from lanefix.report.run_report import Report

__all__ = ["Report"]
