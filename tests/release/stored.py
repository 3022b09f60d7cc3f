"""The releases' folders, and the form of the lists in them."""

import dataclasses
import enum
import json
from collections.abc import Mapping
from pathlib import Path, PurePath

import numpy as np

HERE = Path(__file__).parent
RELEASES = sorted(path for path in (HERE / "releases").glob("*") if path.is_dir())
FIRST = HERE / "releases" / "0.1.0"


def read_list(path):
    return json.loads(path.read_text(encoding="utf-8"))


def write_list(path, entries):
    """A JSON object with one entry a line, for diff and grep."""
    lines = [f"{json.dumps(name)}: {json.dumps(entry, ensure_ascii=False)}" for name, entry in entries.items()]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def spelled(value):
    """A default as text that does not depend on the version of Python or NumPy. 5.0 and 5 are spelled alike."""
    if isinstance(value, np.ndarray | np.generic):
        return spelled(value.tolist())
    if isinstance(value, enum.Enum):
        return value.name
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, PurePath):
        return repr(value.as_posix())
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(spelled, value)) + "]"
    if isinstance(value, set | frozenset):
        return "{" + ", ".join(sorted(map(spelled, value))) + "}"
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{spelled(key)}: {spelled(one)}" for key, one in value.items()) + "}"
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        # Fields at their own defaults are left out, so that the class may gain more.
        pairs = ((field, spelled(getattr(value, field.name))) for field in dataclasses.fields(value))
        changed = [f"{field.name}={text}" for field, text in pairs if text != spelled(default_of(field))]
        return f"{type(value).__name__}({', '.join(changed)})"
    if callable(value):
        return "<function>"
    return "<object>" if type(value).__repr__ is object.__repr__ else repr(value)


def default_of(field):
    """The default of a dataclass's field, or `dataclasses.MISSING`."""
    return field.default if field.default_factory is dataclasses.MISSING else field.default_factory()
