"""Parts of the application that take heap only while they are in use."""

import sys

_PACKAGE = "lanefix_rover."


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
