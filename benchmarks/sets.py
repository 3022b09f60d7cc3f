"""The recorded sets that the benchmarks run on. They lie beside the checkout, listed in sets.toml."""

import tomllib
from pathlib import Path

from lanefix.errors import InputError
from lanefix.replay import Inputs

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def inputs_of_set(name: str, restart: bool = False) -> Inputs:
    """The inputs of one set; with `restart`, at the set's own interval of restarts."""
    listing = DATA / "sets.toml"
    if not listing.is_file():
        raise InputError(f"{listing}: no such file; the benchmarks need the recorded sets")
    spec = tomllib.loads(listing.read_text(encoding="utf-8"))[name]
    rover, base, nav = ([DATA / path for path in spec.get(role, [])] for role in ("rover", "base", "nav"))
    position_m = None if spec.get("base_in_stream") else tuple(spec["base_ecef"])
    return Inputs(rover, base, nav, position_m, restart_every_s=spec["restart_s"] if restart else 0)
