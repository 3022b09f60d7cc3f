"""A folder that stands for the emulated board's SD card."""

import errno
import os
from pathlib import Path
from typing import Any

from lanefix.errors import InputError
from lanefix.formats.atomic import StrPath

_NO_ROOM = (errno.ENOSPC, errno.EFBIG, getattr(errno, "EDQUOT", errno.ENOSPC))
_EIO, _ENOSPC = 5, 28  # as MicroPython numbers them


class Card:
    """It is full at `size_bytes`, or when this computer's disk is. It is out while the folder cannot be read."""

    def __init__(self, folder: StrPath | None, size_bytes: int) -> None:
        if folder is not None and not Path(folder).is_dir():
            raise InputError(f"{folder}: no such folder, to stand for the card")
        self._folder, self._size_bytes = folder, size_bytes
        self._failed: dict[str, int] = {}

    def state(self) -> dict[str, Any]:
        """The names on it, or None; its room; and the error of each file that could not be written."""
        sizes = self._sizes()
        free_bytes = max(self._size_bytes - sum((sizes or {}).values()), 0)
        names = None if sizes is None else list(sizes)
        failed = self._failed
        # A file that was never made, or has been removed, gives its name free again once the board has been told.
        self._failed = {name: error for name, error in failed.items() if name in (sizes or ())}
        return {"names": names, "free_bytes": free_bytes, "failed": failed}

    def append(self, name: str, data: bytes) -> None:
        """Add to a file. After a failure nothing more is added, so that the file has no hole."""
        if self._folder is None or name in self._failed:
            return
        try:
            with Path(self._folder, Path(name).name).open("ab") as file:
                file.write(data)
        except OSError as error:
            self._failed[name] = _ENOSPC if error.errno in _NO_ROOM else _EIO

    def _sizes(self) -> dict[str, int] | None:
        if self._folder is None:
            return None
        try:
            return {entry.name: entry.stat(follow_symlinks=False).st_size for entry in os.scandir(self._folder)}
        except OSError:
            return None
