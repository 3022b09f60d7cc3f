"""Which antennas a run has, and their calibrations."""

from pathlib import Path

from lanefix import notices
from lanefix.errors import InputError
from lanefix.formats.atomic import StrPath
from lanefix.formats.products import Antenna, Calibrations, read_antex
from lanefix.formats.products.antenna_pair import AntennaPair, facing_any_way, from_offsets
from lanefix.formats.text import printable
from lanefix.replay.dataset import Dataset
from lanefix_rover.app.antennas import antenna_name, upright


def check_antex(antex: StrPath | None, *names: str | None) -> None:
    """Refuse antennas that are named without their calibrations."""
    if any(names) and not antex:
        raise InputError("an antenna's type is of no use without its calibration; name a file with --antex")


def find_antenna(calibrations: Calibrations, name: str, role: str) -> Antenna | None:
    """None for the name "none". One that is missing is an error, since the other alone can shift a height by 10 cm."""
    if name.strip().lower() == "none":
        return None
    if name.strip() and (antenna := calibrations.receiver(name)):
        return antenna
    cause = f"has no antenna {name!r}" if name.strip() else f"cannot be used, as the {role}'s files name no antenna"
    remedy = f"name the type with --{role}-antenna, or go without by --{role}-antenna none"
    raise InputError(printable(f"{calibrations.path}: {cause}; {remedy}"))


def apply_antennas(dataset: Dataset) -> None:
    """Put the antennas that the inputs ask for into the engine's options."""
    inputs, options = dataset.inputs, dataset.options
    check_antex(inputs.antex, inputs.rover_antenna, inputs.base_antenna)
    if not inputs.antex:
        if any(on_board := (options.rover_antenna_01mm, options.base_antenna_01mm)):
            dataset._antennas = AntennaPair(*(from_offsets(one) if one else None for one in on_board))
        return
    calibrations, places = read_antex(Path(inputs.antex)), dataset.base_position.places
    rover = find_antenna(calibrations, inputs.rover_antenna or dataset.rover.site.antenna, "rover")
    base = find_antenna(calibrations, inputs.base_antenna or places[0].antenna, "base")
    options.rover_antenna_01mm = upright(rover.offsets_01mm()) if rover else None
    options.base_antenna_01mm = base.offsets_01mm() if base else None
    dataset._antennas = AntennaPair(rover and facing_any_way(rover), base)
    if not inputs.base_antenna and len({antenna_name(place.antenna) for place in places}) > 1:
        notices.warn(f"{dataset.base_source.name}: its antenna changes, and the first one is allowed for throughout")
