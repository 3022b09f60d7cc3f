"""The errors that a caller may want to catch."""

__all__ = ["FirmwareError", "InputError", "MicroPythonError"]


class InputError(Exception):
    """A file, port or argument cannot be used. The message is one line that names it and the cause."""


class FirmwareError(Exception):
    """The firmware raised an exception on CPython, which is a bug. The message is its traceback."""


class MicroPythonError(Exception):
    """MicroPython raised an exception, stopped or fell silent. The message is its traceback, if it gave one."""
