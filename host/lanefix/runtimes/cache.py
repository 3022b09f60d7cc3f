"""Where compiled bytecode and the WebAssembly build are kept between runs."""

import os
from pathlib import Path

from platformdirs import user_cache_path

from lanefix.errors import InputError


def cache_folder(name: str) -> Path:
    """A folder in the user's cache, or under LANEFIX_CACHE. Deleting it loses nothing."""
    folder = Path(os.environ.get("LANEFIX_CACHE") or user_cache_path("lanefix")) / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}; set LANEFIX_CACHE to a folder that can be written") from None
    return folder
