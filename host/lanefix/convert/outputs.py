"""What an output's name asks for, and the packing that goes with it."""

import gzip
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterable
from contextlib import ExitStack
from enum import StrEnum
from pathlib import Path
from typing import IO, Any, NamedTuple

from lanefix.errors import InputError
from lanefix.formats.atomic import StrPath, atomic_write
from lanefix.formats.compression import hatanaka_program


class Format(StrEnum):
    """What can be written."""

    OBSERVATION = "RINEX observations"
    COMPACT = "Hatanaka's Compact RINEX"
    NAVIGATION = "RINEX navigation"
    RTCM = "RTCM 3"


# The endings of plain names, RINEX 2's short names, and RINEX 3's long ones. The first that matches counts.
_ENDINGS = (
    (r"\.nav|\.\d\d[np]|_[a-z]n\.rnx", Format.NAVIGATION),
    (r"\.obs|\.\d\do|\.rnx", Format.OBSERVATION),
    (r"\.crx|\.\d\dd", Format.COMPACT),
    (r"\.rtcm3?", Format.RTCM),
)


class Output(NamedTuple):
    """A file to write."""

    path: Path
    format: Format
    is_gzipped: bool

    @classmethod
    def named(cls, path: StrPath) -> "Output":
        """Raises InputError if the name tells no format."""
        name = Path(path).name.lower()
        for ending, kind in _ENDINGS:
            if re.search(f"(?:{ending})$", name.removesuffix(".gz")):
                return cls(Path(path), kind, name.endswith(".gz"))
        endings = ".obs, .crx (Hatanaka), .nav or .rtcm3, and then perhaps .gz"
        raise InputError(f"{path}: the extension picks the format, and must be {endings}")

    def write(self, pieces: Iterable[bytes]) -> None:
        """Write the file whole, or not at all."""
        with ExitStack() as stack:
            file: Any = stack.enter_context(atomic_write(self.path, "wb"))
            if self.is_gzipped:
                file = stack.enter_context(gzip.GzipFile(self.path.stem, "wb", 6, file))
            if self.format is Format.COMPACT:
                self._compact(pieces, file)
            else:
                file.writelines(pieces)

    def _compact(self, pieces: Iterable[bytes], file: IO[bytes]) -> None:
        with tempfile.TemporaryFile() as plain, tempfile.TemporaryFile() as packed:
            plain.writelines(pieces)
            plain.seek(0)
            done = subprocess.run(
                [hatanaka_program("rnx2crx"), "-"], stdin=plain, stdout=packed, stderr=subprocess.PIPE
            )
            if done.returncode not in (0, 2):  # 2 is success with a warning
                cause = " ".join(done.stderr[:200].decode("ascii", "replace").split())
                raise InputError(f"{self.path}: rnx2crx refused the data ({cause}); write .obs.gz instead")
            packed.seek(0)
            shutil.copyfileobj(packed, file)
