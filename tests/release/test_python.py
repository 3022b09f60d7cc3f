"""Programs written against a release's Python names keep working."""

import importlib
import re
import sys
import textwrap

import pytest
from tests.release.python_names import SINGLE_NAMES, WHOLE_MODULES, breaks, describe, names_in
from tests.release.stored import FIRST, HERE, read_list


def test_released_names_keep_their_signatures(release):
    released = read_list(release / "python.json")
    assert breaks(released, describe(names_in(released))) == []


def test_the_first_release_is_stored():
    """Without it, the tests of each release would only be skipped."""
    assert read_list(FIRST / "python.json")["lanefix_rover.solution.FIXED"] == {"kind": "constant", "value": "1"}


def test_the_next_list_would_cover_every_module_that_the_manual_calls_public():
    page = (HERE.parents[1] / "docs/reference/python.md").read_text(encoding="utf-8")
    documented = set(re.findall(r"`(lanefix\.[\w.]+)`", " ".join(re.findall(r"(?m)^\|[^|]*", page))))
    covered = {*WHOLE_MODULES, *(name.rpartition(".")[0] for name in SINGLE_NAMES)}
    assert "lanefix.replay" in documented and documented - covered == set()


LAST_LINES = {
    "ambiguity": r"True \[4, -7\]",
    "python": r"1 \(\d+, \d+, \d+\) .+",
    "simulator": r"\d+ of 30 fixed; 0 wrong",
    "wire": r"[1-9]\d* 0 0 0",
}


@pytest.mark.parametrize("page", LAST_LINES)
def test_the_examples_of_a_released_manual_run(release, page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    path = release / f"programs/{page}.py.txt"
    exec(compile(path.read_text(encoding="utf-8"), path, "exec"), {"__name__": "__main__"})
    assert re.fullmatch(LAST_LINES[page], capsys.readouterr().out.splitlines()[-1])


LIBRARY = """
    import enum
    from dataclasses import dataclass, field
    from typing import NamedTuple

    FIXED = 1
    FORMATS = ("pos", "csv")

    class Refusal(ValueError):
        pass

    class Outcome(enum.Enum):
        RIGHT = "right"

    class Pair(NamedTuple):
        rover: int
        base: int

    @dataclass
    class Inputs:
        rover: str
        nav: list = field(default_factory=list)

    class Hidden:
        def __init__(self, secret):
            self.count = 0

    class Session:
        def __init__(self, port=None):
            self.frames, self.errors = 0, 0

        def __enter__(self): ...

        @property
        def status(self): ...

        def close(self): ...

    def solve(rover, base, mask_deg=5.0, *, runtime="cpython") -> "list[Hidden]": ...
"""
NAMES = ("FIXED", "FORMATS", "Refusal", "Outcome", "Pair", "Inputs", "Session", "solve")


@pytest.fixture
def breaks_after(tmp_path, monkeypatch):
    """The breaks that come of replacing a piece of `LIBRARY`."""
    monkeypatch.syspath_prepend(tmp_path)

    def entries(source):
        (tmp_path / "lanefix_example.py").write_text(textwrap.dedent(source))
        importlib.invalidate_caches()
        try:
            return describe([f"lanefix_example.{name}" for name in NAMES])
        finally:
            del sys.modules["lanefix_example"]

    def compare(old, new):
        assert old in LIBRARY
        lines = breaks(entries(LIBRARY), entries(LIBRARY.replace(old, new)))
        return [line.replace("lanefix_example.", "") for line in lines]

    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    return compare


@pytest.mark.parametrize(
    ("old", "new", "line"),
    [
        ("def solve", "def run", "solve: is gone"),
        ("def solve", "async def solve", "solve: was function, and is now async function"),
        ("mask_deg=", "elevation_deg=", "solve: lost the parameter mask_deg"),
        ("(rover, base,", "(base, rover,", "solve: the parameter rover has moved"),
        ("base, mask", "base, nav=(), mask", "solve: the parameter mask_deg has moved"),
        ("mask_deg=5.0, *", "*, mask_deg=5.0", "solve: the parameter mask_deg has moved"),
        ("(rover, base,", "(rover, /, base,", "solve: lost the parameter rover"),
        ("mask_deg=5.0", "mask_deg", "solve: the parameter mask_deg is now required"),
        ("*, runtime", "*, date, runtime", "solve: the new parameter date is required"),
        ("=5.0", "=10.0", "solve: the default of mask_deg changed from 5 to 10"),
        ('"list[Hidden]"', "dict", "solve: no longer gives ~Hidden, or needs an annotation that says so"),
        ("self.count", "self.total", "~Hidden:count: is gone"),
        ("port=None", "path=None", "Session: lost the parameter port"),
        ("self.errors", "self._errors", "Session:errors: is gone"),
        ("def close", "def stop", "Session:close: is gone"),
        ("def __enter__", "def enter", "Session:__enter__: is gone"),
        ("@property", "", "Session:status: was read-only, and is now method"),
        ("nav: list", "ephemerides: list", "Inputs:nav: is gone"),
        ("factory=list", "factory=dict", "Inputs: the default of nav changed from [] to {}"),
        ("@dataclass", "@dataclass(frozen=True)", "Inputs:rover: was attribute, and is now read-only"),
        ("@dataclass", "@dataclass(kw_only=True)", "Inputs: the parameter rover has moved"),
        (
            "base: int",
            "base: int; age: int = 0",
            "Pair: its fields changed from ['rover', 'base'] to ['rover', 'base', 'age']",
        ),
        ("RIGHT =", "GOOD =", "Outcome:RIGHT: is gone"),
        ("(ValueError)", "(Exception)", "Refusal: lost ValueError"),
        ("FIXED = 1", "FIXED = 4", "FIXED: its value changed from 1 to 4"),
        ('"csv")', '"kml")', "FORMATS: lost csv"),
    ],
)
def test_a_break_is_named(breaks_after, old, new, line):
    assert line in breaks_after(old, new)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("5.0, *", "5.0, nav=(), *, date=None"),
        ("5.0, *,", "5,"),
        ("(rover, base,", "(rover, base=None,"),
        ('"csv")', '"csv", "kml")'),
        ("factory=list)", "factory=list); date: int = 0"),
        ("def close(self): ...", "def close(self, wait=True): ...\n        def flush(self): ..."),
        ("Hidden", "Renamed"),
        ("self, secret", "self, one, another"),
        ("self.count = 0", "pass\n        count = property(lambda self: 0, lambda self, count: None)"),
    ],
)
def test_an_addition_or_a_private_change_is_no_break(breaks_after, old, new):
    assert breaks_after(old, new) == []
