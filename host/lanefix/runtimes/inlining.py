"""Writes the values of named constants into a module's source, before it is compiled for a board.

MicroPython keeps every name in its heap and looks it up at each use, and folds a constant only within the module that
defines it. With the values written in, a board never loads `limits`, `layout` and the like for the engine, and viper
can use their names. Imports for the type checker go too. Every line keeps its number, for tracebacks.
"""

import ast
import importlib
from collections.abc import Iterator
from functools import cache

# The modules whose numbers in capitals are the same on every runtime.
_SOURCES = (
    *(f"lanefix_models.{name}" for name in ("constants", "ephemeris", "gpstime", "signals")),
    *(f"lanefix_rover.{name}" for name in ("reasons", "records", "solution", "kernels.layout")),
    *(f"lanefix_rover.engine.{name}" for name in ("bounds", "limits", "heading_limits")),
)
_FOLDED_BY_THE_COMPILER = "lanefix_models.compat.const"

Edit = tuple[ast.stmt | ast.expr, str]


@cache
def inline_constants(source: bytes) -> bytes:
    """The same module, with fewer names. Raises SyntaxError if it is not Python."""
    tree = ast.parse(source)
    lines = source.splitlines(keepends=True)
    for node, text in sorted(_edits(tree), key=lambda edit: (edit[0].lineno, edit[0].col_offset), reverse=True):
        first, last = node.lineno - 1, (node.end_lineno or 0) - 1
        joined = lines[first][: node.col_offset] + text.encode() + lines[last][node.end_col_offset :]
        lines[first : last + 1] = [joined] + [b"\n"] * (last - first)
    return b"".join(lines)


def _edits(tree: ast.Module) -> Iterator[Edit]:
    nodes = list(ast.walk(tree))
    imports = [node for node in nodes if isinstance(node, ast.ImportFrom)]
    origins = {alias.asname or alias.name: f"{node.module}.{alias.name}" for node in imports for alias in node.names}
    replaced: set[ast.expr] = set()
    still_used = set()
    for node in nodes:  # an attribute comes before the name that it belongs to
        if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name) and isinstance(node.ctx, ast.Load):
            if text := _literal(f"{origins.get(node.value.id)}.{node.attr}"):
                replaced.add(node.value)
                yield node, text
        elif isinstance(node, ast.Name) and node not in replaced and isinstance(node.ctx, ast.Load):
            if text := "False" if node.id == "TYPE_CHECKING" else _literal(origins.get(node.id, "")):
                yield node, text
            else:
                still_used.add(node.id)
        elif isinstance(node, ast.Assign) and getattr(node.targets[0], "id", "") == "TYPE_CHECKING":
            yield node, "pass"
    spent = {
        name
        for name, origin in origins.items()
        if origin == _FOLDED_BY_THE_COMPILER or _literal(origin) or (origin in _SOURCES and name not in still_used)
    }
    for node in imports:
        kept = [alias for alias in node.names if (alias.asname or alias.name) not in spent]
        if len(kept) < len(node.names):
            yield node, ast.unparse(ast.ImportFrom(node.module, kept, 0)) if kept else "pass"


@cache
def _literal(dotted_name: str) -> str:
    """A constant's value as source, or nothing if it is not one to write in."""
    module, _, name = dotted_name.rpartition(".")
    value = getattr(importlib.import_module(module), name, None) if module in _SOURCES and name.isupper() else None
    return f"({value!r})" if type(value) in (int, float) else ""
