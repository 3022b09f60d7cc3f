"""Parts of the application that take heap only while they are in use."""

import os
import sys

_PACKAGE = "lanefix_rover."


def has_file(path: str) -> bool:
    """Whether there is such a file."""
    try:
        os.stat(path)
    except OSError:
        return False
    return True


def unload(*names: str) -> None:
    """Forget modules, named as in `app.ublox`, so that the next collection frees their code."""
    for name in names:
        package, _, module = (_PACKAGE + name).rpartition(".")
        if sys.implementation.name == "micropython" and _PACKAGE + name in sys.modules:
            del sys.modules[_PACKAGE + name]
            try:
                delattr(sys.modules[package], module)
            except AttributeError:  # its import failed half-way
                pass
