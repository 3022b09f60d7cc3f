"""Short names for the members of the engine's and the application's classes, for `shortening` to write in.

Two members can have one name if no class has both, since every use of either is on an object that has it. So some
hundreds of names become as many as the largest class has members.
"""

import ast
import math
from array import array
from collections import defaultdict
from collections.abc import Iterable
from itertools import count

import numpy as np

# What the engine handles besides the firmware's own classes and modules. NumPy has every name that it uses of ulab.
_FOREIGN = (array, bytearray, dict, int, list, math, memoryview, np, np.ndarray, set, str)


def short_members(engine: Iterable[bytes], application: Iterable[bytes], others: Iterable[bytes]) -> dict[str, str]:
    """From the sources of the firmware's two inner parts, and of all else that runs beside them.

    A name that the others know is left out. So is any single word that the application uses, such as `poll` or
    `reset`, since that may be a method of one of MicroPython's own objects.
    """
    kept = {name for thing in _FOREIGN for name in dir(thing)}
    for tree in map(ast.parse, others):
        kept |= _global_names(tree) | _quoted_words(tree) | _members(tree) | _attributes(tree)
    outer = list(map(ast.parse, application))
    kept |= {name for tree in outer for name in _attributes(tree) | _members(tree) if "_" not in name}
    classes: list[ast.ClassDef] = []
    for tree in (*map(ast.parse, engine), *outer):
        kept |= _global_names(tree) | _quoted_words(tree)
        classes += [node for node in tree.body if isinstance(node, ast.ClassDef)]
    neighbours: dict[str, set[str]] = defaultdict(set)
    inherited = set[str]()
    for one in classes:
        bases = [other for other in classes if other.name in map(ast.unparse, one.bases)]
        members = _members(one).union(*map(_members, bases))
        inherited |= members if bases else set()
        for name in members:
            neighbours[name] |= members
    short: dict[str, str] = {}
    for name in sorted(neighbours.keys() - kept):
        if not name.startswith("_") or name in inherited and not name.startswith("__"):
            taken = {short.get(other) for other in neighbours[name]}
            short[name] = next(f"_m{at}" for at in count() if f"_m{at}" not in taken)
    return short


def _attributes(tree: ast.Module) -> set[str]:
    return {node.attr for node in ast.walk(tree) if isinstance(node, ast.Attribute)}


def _members(scope: ast.AST) -> set[str]:
    names = set()
    for node in ast.walk(scope):
        if isinstance(node, ast.FunctionDef):
            names.add(node.name)
        elif isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name) and node.value.id == "self":
            names.add(node.attr)
        elif isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name):
            names.add(node.target.id)
    return names


def _global_names(tree: ast.Module) -> set[str]:
    """Those that may be reached as `module.name`."""
    names = {node.name for node in tree.body if isinstance(node, ast.FunctionDef | ast.ClassDef)}
    rest = (node for node in tree.body if not isinstance(node, ast.FunctionDef | ast.ClassDef))
    return names | {one.id for node in rest for one in ast.walk(node) if isinstance(one, ast.Name)}


def _quoted_words(tree: ast.Module) -> set[str]:
    """Those that may reach `getattr`. Docstrings cannot, nor any in a module that never calls it or its like."""
    nodes = list(ast.walk(tree))
    if not any(isinstance(node, ast.Name) and node.id in ("getattr", "setattr", "hasattr") for node in nodes):
        return set()
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    texts = [node.value for node in nodes if isinstance(node, ast.Constant) and node not in docstrings]
    return {word for text in texts if isinstance(text, str) for word in text.split()}
