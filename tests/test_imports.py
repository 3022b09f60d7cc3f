"""Imports run one way: host, then firmware, then models."""

import ast
import graphlib
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]

# What MicroPython and ulab offer. CPython stands NumPy in for ulab, and `typing` is imported only for type checks.
ON_THE_BOARD = {
    *("array", "asyncio", "binascii", "collections", "errno", "gc", "io", "json", "math", "os", "re", "select"),
    *("socket", "ssl", "tls", "struct", "sys", "time", "machine", "micropython", "network", "sdcard", "uctypes", "vfs"),
    *("ulab", "numpy", "typing", "builtins"),
}


def imports_in(folder):
    """(file, dotted name) for every import, wherever in the file it stands."""
    paths = sorted((ROOT / folder).rglob("*.py"))
    assert paths
    for path in paths:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = "." * node.level + f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                yield from ((path.relative_to(ROOT).as_posix(), prefix + alias.name) for alias in node.names)


@pytest.mark.parametrize(
    ("folder", "packages"),
    [("shared_models", {"lanefix_models"}), ("firmware", {"lanefix_models", "lanefix_rover"})],
)
def test_board_code_imports_only_what_lies_below_it(folder, packages):
    allowed = packages | ON_THE_BOARD
    on_board = [found for found in imports_in(folder) if not found[0].endswith("_lapack.py")]
    assert [found for found in on_board if found[1].split(".")[0] not in allowed] == []


def test_no_modules_on_the_board_import_each_other_in_a_circle():
    """Imports within functions count, and so do those for the type checker."""
    found = [*imports_in("firmware"), *imports_in("shared_models")]
    module_of = {path: path.partition("/")[2].removesuffix(".py").replace("/", ".") for path, _ in found}
    graph = {module: set() for module in module_of.values()}
    for path, name in found:
        graph[module_of[path]] |= {name, name.rpartition(".")[0]} & graph.keys()
    assert graph["lanefix_rover.rover"] >= {"lanefix_rover.engine.epoch"}
    graphlib.TopologicalSorter(graph).prepare()  # its error names the circle


def test_no_subpackages_of_the_host_import_each_other_in_a_circle():
    """Imports within functions count, and so do those for the type checker."""
    graph = {}
    for path, name in imports_in("host"):
        own, parts = path.split("/")[2].removesuffix(".py"), name.split(".")
        graph.setdefault(own, set()).update(set(parts[1:2]) - {own} if parts[0] == "lanefix" else ())
    assert graph["gnss"] == set()
    assert all("gnss" in graph[name] for name in ("reference", "survey", "network", "ppp", "ppk", "simulate"))
    assert {name for name in graph if "reference" in graph[name]} == {"cli", "crosscheck", "replay"}
    graphlib.TopologicalSorter(graph).prepare()  # its error names the circle


def test_the_engine_has_no_input_output_or_clock():
    banned = ("time", "os", "io", "socket", "machine", "network", "lanefix_rover.app")
    found = imports_in("firmware/lanefix_rover/engine")
    assert [one for one in found if any(f"{one[1]}.".startswith(f"{name}.") for name in banned)] == []


def test_the_reference_shares_no_filter_or_resolver_with_the_firmware():
    banned = ("lanefix_rover.engine", "lanefix_rover.kernels", "lanefix_rover.rover", "lanefix_models.orbits")
    found = [one for name in ("reference", "ambiguity", "gnss") for one in imports_in(f"host/lanefix/{name}")]
    assert [one for one in found if one[1].startswith(banned)] == []


def test_only_the_command_line_imports_the_command_line():
    outside = [
        one for one in imports_in("host") if not one[0].startswith(("host/lanefix/cli/", "host/lanefix/__main__"))
    ]
    assert [one for one in outside if one[1].startswith("lanefix.cli")] == []
