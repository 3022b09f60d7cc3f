"""Gives a module's private names, its functions' parameters and the members of its classes short names, for a board.

MicroPython keeps each distinct name in its heap for good. Every module takes its short names from one series, so some
hundreds of names become a few dozen. Public functions and classes keep theirs, and every line its number.
"""

import ast
from collections.abc import Iterable, Iterator
from functools import cache

# Programs may call these packages' public functions by keyword.
_PUBLIC = ("lanefix_models", "lanefix_rover")
_INTERNAL = ("lanefix_rover.app.", "lanefix_rover.engine.", "lanefix_rover.kernels.")
_WITHOUT_PRIVATE_NAMES = {"Protocol", "Listener", "Exception", "ArithmeticError", "OSError", "ValueError"}
ENGINE = "lanefix_rover.engine."
_ENTRY_POINTS = ("lanefix_rover.app.main", "lanefix_rover.app.recording")
_MET_OUTSIDE = (*_ENTRY_POINTS, "lanefix_rover.app.watchdog")

Edit = tuple[int, int, str, str]  # line, column, the name there, and its replacement
Members = tuple[tuple[str, str], ...]  # the items of `members.short_members`


def is_application(module: str) -> bool:
    """Whether this is a part of it that no user's program meets, and that a board gets as bytecode."""
    return module.startswith("lanefix_rover.app.") and module not in _MET_OUTSIDE


def shared_names(source: bytes) -> set[str]:
    """The names by which this module may reach into another, or call by keyword. These stay as they are."""
    names: set[str] = set()
    nodes = list(ast.walk(ast.parse(source)))
    classes = [node for node in nodes if isinstance(node, ast.ClassDef)]
    bases = {ast.unparse(base) for node in classes for base in node.bases}
    inherits = bool(bases - {node.name for node in classes} - _WITHOUT_PRIVATE_NAMES)
    for node in nodes:
        if isinstance(node, ast.FunctionDef) and inherits:  # it may override a method from another module
            names |= {node.name} if any(node in one.body for one in classes) else set()
        elif isinstance(node, ast.Attribute) and node.attr.startswith("_"):
            if inherits or ast.unparse(node.value) != "self":
                names.add(node.attr)
        elif isinstance(node, ast.keyword) and node.arg:
            names.add(node.arg)
        elif isinstance(node, ast.alias) and node.name.startswith("_"):
            names.add(node.name)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str) and node.value.startswith("_"):
            names.add(node.value)
    return names


@cache
def shorten_names(source: bytes, module: str, shared: frozenset[str], members: Members = ()) -> bytes:
    """The same module, with fewer distinct names. One that is no part of the firmware is left as it is."""
    if not module.startswith(_PUBLIC):
        return source
    tree = ast.parse(source)
    is_internal = module.startswith(_INTERNAL) and module not in _ENTRY_POINTS
    edits = {edit[:2]: edit for edit in _private_names(tree, shared)}
    if module.startswith(ENGINE) or is_application(module):
        edits |= {edit[:2]: edit for edit in _members(tree, dict(members))}
    for function in _outermost_functions(tree):
        if is_internal or (function.name.startswith("_") and not function.name.startswith("__")):
            edits |= {edit[:2]: edit for edit in _parameters(function, shared)}
    lines = source.splitlines(keepends=True)
    for line, column, old, new in sorted(edits.values(), reverse=True):
        text = lines[line - 1]
        assert text[column : column + len(old)] == old.encode(), (module, line)
        lines[line - 1] = text[:column] + new.encode() + text[column + len(old) :]
    return b"".join(lines)


def _private_names(tree: ast.Module, shared: frozenset[str]) -> Iterator[Edit]:
    nodes = list(ast.walk(tree))
    kept = set(shared) | {node.name for node in nodes if isinstance(node, ast.ClassDef)}
    kept |= {name for node in nodes if isinstance(node, ast.Global | ast.Nonlocal) for name in node.names}
    short: dict[str, str] = {}
    for line, column, name in _places(nodes, with_attributes=True):
        if name.startswith("_") and name != "_" and not name.startswith("__") and name not in kept:
            yield line, column, name, short.setdefault(name, f"_{len(short)}")


def _members(tree: ast.Module, short: dict[str, str]) -> Iterator[Edit]:
    methods = [one for node in tree.body if isinstance(node, ast.ClassDef) for one in _outermost_functions(node)]
    attributes = [node for node in ast.walk(tree) if isinstance(node, ast.Attribute)]
    for line, column, name in _places([*methods, *attributes], with_attributes=True):
        if name in short:
            yield line, column, name, short[name]


def _outermost_functions(tree: ast.Module | ast.ClassDef) -> Iterator[ast.FunctionDef]:
    for node in tree.body:
        if isinstance(node, ast.ClassDef):
            yield from _outermost_functions(node)
        elif isinstance(node, ast.FunctionDef) and not any(
            "asm_thumb" in ast.unparse(one) for one in node.decorator_list
        ):
            yield node


def _parameters(function: ast.FunctionDef, shared: frozenset[str]) -> Iterator[Edit]:
    """Within the function, every use of such a name is the parameter or a variable that hides it."""
    inside = [node for statement in function.body for node in ast.walk(statement)]
    kept = {*shared, "self"} | {node.name for node in inside if isinstance(node, ast.alias | ast.ExceptHandler)}
    short = {one.arg: f"_p{at}" for at, one in enumerate(function.args.args) if one.arg not in kept}
    for line, column, name in _places([*function.args.args, *inside], with_attributes=False):
        if name in short:
            yield line, column, name, short[name]


def _places(nodes: Iterable[ast.AST], with_attributes: bool) -> Iterator[tuple[int, int, str]]:
    for node in nodes:
        if isinstance(node, ast.Name):
            yield node.lineno, node.col_offset, node.id
        elif isinstance(node, ast.arg):
            yield node.lineno, node.col_offset, node.arg
        elif isinstance(node, ast.FunctionDef) and with_attributes:
            yield node.lineno, node.col_offset + len("def "), node.name
        elif isinstance(node, ast.Attribute) and with_attributes:
            yield node.end_lineno or 0, (node.end_col_offset or 0) - len(node.attr), node.attr
