"""Scripts written against a release's commands, flags and environment variables keep working."""

import argparse
import shutil

import pytest
from tests.release.command_line import breaks, describe, describe_parser
from tests.release.stored import FIRST, read_list

from lanefix import cli
from lanefix.cli import main
from lanefix.device.relay import caster_settings
from lanefix.errors import InputError
from lanefix.runtimes import start
from lanefix.runtimes.cache import cache_folder


def test_released_commands_and_arguments_remain(release):
    assert breaks(read_list(release / "command_line.json"), describe()) == []


@pytest.mark.parametrize(
    ("choices", "rover"),
    [
        ("--format ubx --bands L1 --motion static --systems GRECJ", "rover.ubx"),
        ("--format rtcm3 --bands L1+L2 --motion circuit", "rover.rtcm3"),
        ("--bands l1+l5 --motion drive", "rover.ubx"),
    ],
)
def test_simulate_takes_the_released_choices_that_its_parser_does_not_list(tmp_path, choices, rover):
    assert main(["simulate", "--seconds", "1", "--satellites", "6", "-o", str(tmp_path), *choices.split()]) == 0
    assert {path.name for path in tmp_path.iterdir()} >= {rover, "base.rtcm3", "truth.json", "truth.pos"}


def test_the_cache_is_where_its_variable_says(tmp_path, monkeypatch):
    monkeypatch.setenv("LANEFIX_CACHE", str(tmp_path))
    assert cache_folder("bytecode").is_relative_to(tmp_path)


def test_the_casters_password_comes_from_its_variable(monkeypatch):
    monkeypatch.setenv("LANEFIX_NTRIP_PASSWORD", "example")
    assert caster_settings("ntrip://rover@caster.invalid/BASE")["caster_password"] == "example"


def test_the_qemu_image_is_sought_where_its_variable_says(tmp_path, monkeypatch):
    monkeypatch.setenv("LANEFIX_QEMU_IMAGE", str(tmp_path / "absent.elf"))
    monkeypatch.setattr(shutil, "which", lambda name: name)  # QEMU is not started, so it need not be installed
    with pytest.raises(InputError, match="absent.elf"):
        start("qemu")


def test_removing_a_released_flag_is_a_break(monkeypatch):
    add_argument = argparse.ArgumentParser.add_argument

    def all_but_one(parser, *flags, **settings):
        return None if "--no-heap" in flags else add_argument(parser, *flags, **settings)

    monkeypatch.setattr(argparse.ArgumentParser, "add_argument", all_but_one)
    assert "lanefix bench: --no-heap: is gone" in breaks(read_list(FIRST / "command_line.json"), describe())


def test_removing_a_released_command_is_a_break(monkeypatch):
    monkeypatch.delitem(cli.COMMANDS, "plan")
    assert "lanefix plan: is gone" in breaks(read_list(FIRST / "command_line.json"), describe())


ARGUMENTS = {
    "rover": {"nargs": "+"},
    "-o --output": {},
    "--nav": {"action": "append"},
    "--engine": {"choices": ["firmware", "reference"], "default": "firmware"},
    "--mask": {"type": float},
    "--json": {"action": "store_true"},
}


def entries_with(changes, exclusive=(), one_is_required=False):
    """Those of a command with `ARGUMENTS`. A change of None removes an argument."""
    parser = argparse.ArgumentParser()
    group = parser.add_mutually_exclusive_group(required=one_is_required) if exclusive else None
    for flags, settings in (ARGUMENTS | changes).items():
        if settings is not None:
            (group if flags in exclusive else parser).add_argument(*flags.split(), **settings)
    return describe_parser(parser, "run")


@pytest.mark.parametrize(
    ("changes", "line"),
    [
        ({"-o --output": None, "--output": {}}, "-o: is gone"),
        ({"-o --output": {"required": True}}, "-o: is now required"),
        ({"-o --output": {"nargs": "+"}}, "-o: took 1 words, and now takes +"),
        ({"-o --output": {"choices": ["a.pos"]}}, "-o: now takes only some choices"),
        ({"rover": {}}, "#1: took + words, and now takes 1"),
        ({"base": {}}, "#2: is new and required"),
        ({"--date": {"required": True}}, "--date: is new and required"),
        ({"--nav": {}}, "--nav: can no longer be repeated"),
        ({"--engine": {"choices": ["firmware"], "default": "firmware"}}, "--engine: no longer takes reference"),
        ({"--mask": {"type": float, "default": 5.0}}, "--mask: its default changed from None to 5"),
        ({"--mask": {"type": int}}, "--mask: no longer takes 2.5"),
        ({"--json": {}}, "--json: took 0 words, and now takes 1"),
    ],
)
def test_a_break_is_named(changes, line):
    assert f"run: {line}" in breaks(entries_with({}), entries_with(changes))


def test_a_new_rule_between_released_flags_is_a_break():
    lines = breaks(entries_with({}), entries_with({}, ("--json", "--mask"), one_is_required=True))
    assert {"run: --json: can no longer go with --mask", "run: now needs one of --json, --mask"} <= set(lines)


def test_additions_are_no_break():
    changes = {
        "rover": {"nargs": "*"},
        "--engine": {"choices": ["firmware", "reference", "smoother"], "default": "firmware"},
        "--json": None,
        "-j --json": {"action": "store_true"},
        "--image": {},
    }
    assert breaks(entries_with({}), entries_with(changes, ("--image", "--mask"))) == []
