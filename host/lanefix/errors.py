"""The error that bad input raises."""


class InputError(Exception):
    """A file, port or argument cannot be used. The message is one line that names it and the cause."""
