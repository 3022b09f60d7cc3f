"""The errors that a caller may want to catch."""

__all__ = ["InputError", "MicroPythonError"]


class InputError(Exception):
    """A file, port or argument cannot be used. The message is one line that names it and the cause."""


class MicroPythonError(Exception):
    """MicroPython raised an exception, stopped or fell silent. The message is its traceback, if it gave one."""
