"""An exception as text."""

import io
import sys


def describe(error: BaseException) -> str:
    """The traceback, or on CPython its last line."""
    if not hasattr(sys, "print_exception"):
        return "%s: %s" % (type(error).__name__, error)
    text = io.StringIO()
    sys.print_exception(error, text)  # type: ignore[arg-type, unused-ignore]
    return text.getvalue().strip()
