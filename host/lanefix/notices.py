"""Warnings go to the `lanefix` logger, and to any report that is being made."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_LOG = logging.getLogger("lanefix")
_LISTS: ContextVar[tuple[list[str], ...]] = ContextVar("warnings", default=())


def warn(text: str, is_new: bool = True) -> None:
    """Give a warning on one line. One that is not new is logged again only for a later run, which collects its own."""
    text = "".join(character if character.isprintable() else " " for character in text)
    lacking = [warnings for warnings in _LISTS.get() if text not in warnings]
    if is_new or (lacking and len(lacking) == len(_LISTS.get())):
        _LOG.warning("warning: %s", text)
    for warnings in lacking:
        warnings.append(text)


@contextmanager
def collected(warnings: list[str]) -> Iterator[list[str]]:
    """Add each warning that the block gives to a list, once."""
    token = _LISTS.set((*_LISTS.get(), warnings))
    try:
        yield warnings
    finally:
        _LISTS.reset(token)
