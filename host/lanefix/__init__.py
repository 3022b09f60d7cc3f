"""Host tools for the Lanefix RTK rover, one subpackage for each job.

The public interface is the `__all__` of each package that docs/reference/python.md lists. Nothing is imported here,
so that a command loads only what it uses.
"""
