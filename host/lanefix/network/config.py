"""What a network is made of, and the TOML file that says so."""

import datetime as dt
import difflib
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lanefix.errors import InputError
from lanefix.formats.atomic import StrPath
from lanefix.formats.coordinates import parse_position
from lanefix.formats.text import parse_toml, printable, read_text
from lanefix.network.caster import CasterSettings
from lanefix.network.live import WAIT_S
from lanefix.network.stations import Station, name_of

CONFIG_VERSION = 1

_LONGEST_WAIT_S = 30
_NUMBER, _PATHS = (int, float), (str, list)
_KIND_NAMES = {str: "text in quotes", int: "a number", list: "a list", dict: "a table", dt.date: "a date, 2024-03-31"}

# The keys of each table, and the types that each may have.
_Keys = Mapping[str, tuple[type, ...]]
_TOP: _Keys = {
    "version": (int,),
    "nav": _PATHS,
    "date": (dt.date,),
    "wait_s": _NUMBER,
    "station": (list,),
    "caster": (dict,),
}
_STATION: _Keys = {"name": (str,), "source": _PATHS, "position": (list, str)}
_CASTER: _Keys = {
    "host": (str,),
    "mount": (str,),
    "users": (dict,),
    "max_clients": (int,),
    "request_s": _NUMBER,
    "position_s": _NUMBER,
}


@dataclass(frozen=True)
class Config:
    """A network's stations, which are all files or all streams, and how it is served."""

    stations: Sequence[Station] = ()
    nav: Sequence[StrPath] = ()  # needed only if the stations send no ephemerides
    date: dt.date | None = None  # for streams that do not tell the week
    wait_s: float = WAIT_S  # for a live station's epoch, once most others have sent theirs
    caster: CasterSettings = field(default_factory=CasterSettings)
    path: Path | None = None  # the file that this was read from

    def __post_init__(self) -> None:
        if not 0 < self.wait_s <= _LONGEST_WAIT_S:
            raise InputError(f"wait_s must be above 0 and at most {_LONGEST_WAIT_S}, not {self.wait_s}")

    @classmethod
    def read(cls, path: StrPath) -> "Config":
        """From a TOML file, whose relative paths start at its own folder."""
        text, folder = read_text(path), Path(path).parent
        try:
            table = parse_toml(text)
            if isinstance(table.get("version"), str):
                raise ValueError("its version is text; write numbers without quotation marks")
            if table.get("version", CONFIG_VERSION) != CONFIG_VERSION:
                raise ValueError(f"has version {table['version']!r}, and this Lanefix reads version {CONFIG_VERSION}")
            caster = _checked(_checked(table, _TOP, "").get("caster", {}), _CASTER, "[caster]: ")
            if not all(isinstance(password, str) for password in caster.get("users", {}).values()):
                raise ValueError("[caster.users]: each password must be text in quotes, and so must a name with a dot")
            stations = [_station(one, number, folder) for number, one in enumerate(table.get("station", []), 1)]
            nav = _sources(table.get("nav", []), folder)
            return cls(
                stations, nav, table.get("date"), table.get("wait_s", WAIT_S), CasterSettings(**caster), Path(path)
            )
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            hint = "; write a path with \\ in single quotes" if "\\" in text else ""
            raise InputError(f"{path}: is not TOML: {error}{hint}") from None
        except (InputError, ValueError) as error:
            raise InputError(f"{path}: {error}") from None


def _checked(table: Any, keys: _Keys, where: str) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise ValueError(f"{where}must be a table")
    for key, value in table.items():
        if key not in keys:
            near = difflib.get_close_matches(key.lower(), keys, 1) or keys
            raise ValueError(f"{where}there is no key {key!r}; did you mean {' or '.join(near)}?")
        if type(value) not in keys[key]:
            kind = "tables, each headed [[station]]" if key == "station" else _KIND_NAMES[keys[key][0]]
            raise ValueError(f"{where}{key} must be {kind}")
    return table


def _station(table: Any, number: int, folder: Path) -> Station:
    where = f"station {number}: "
    if not _checked(table, _STATION, where).get("source") or "position" not in table:
        raise ValueError(f"{where}needs a source and a position")
    position, sources = table["position"], _sources(table["source"], folder)
    try:
        ecef_m = parse_position(position if isinstance(position, str) else ";".join(map(str, position)))
    except ValueError as error:
        raise ValueError(f"{where}{error}") from None
    return Station(printable(table.get("name", "")).strip() or name_of(sources[0]), ecef_m, sources)


def _sources(value: str | list[Any], folder: Path) -> tuple[str, ...]:
    names = [value] if isinstance(value, str) else value
    if not all(isinstance(name, str) and name.strip() and "\0" not in name for name in names):
        raise ValueError("each file or address must be text in quotes")
    return tuple(name if "://" in name else str(folder / name) for name in names)
