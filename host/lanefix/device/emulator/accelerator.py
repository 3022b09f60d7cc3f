"""Compiles the emulated chip's accelerator, where this computer has a C compiler."""

import hashlib
import logging
import os
import platform
import subprocess
import sys
import tempfile
from pathlib import Path

from lanefix.runtimes.cache import cache_folder

_SOURCES = Path(__file__).parent / "rp2350" / "accelerator"
# A compiler that fused a multiplication and an addition would round otherwise than the chip does.
_FLAGS = ["-O2", "-shared", "-fPIC", "-ffp-contract=off"]
_FLAGS += ["-undefined", "dynamic_lookup"] if sys.platform == "darwin" else []  # Node has the missing functions
_log = logging.getLogger("lanefix")


def accelerator() -> Path | None:
    """The add-on for Node, compiled on first use by $CC or cc. If that fails, there is a warning and none."""
    command = [*(os.environ.get("CC", "").split() or ["cc"]), *_FLAGS]
    recipe = repr((command, platform.machine(), [path.read_bytes() for path in sorted(_SOURCES.glob("*.[ch]"))]))
    add_on = cache_folder("accelerator") / f"{hashlib.sha256(recipe.encode()).hexdigest()[:32]}.node"
    if not add_on.exists():
        with tempfile.TemporaryDirectory(dir=add_on.parent) as scratch:
            draft = Path(scratch, "draft.node")
            try:
                subprocess.run([*command, *_SOURCES.glob("*.c"), "-o", draft, "-lm"], check=True, capture_output=True)
            except (OSError, subprocess.CalledProcessError):
                text = "warning: %s could not compile the accelerator, so the chip runs slowly; install a C compiler"
                _log.warning(text, command[0])
                return None
            draft.replace(add_on)
    return add_on
